import numpy as np
import pytest
from gnuradio import oddm_pce as oddm
from hypothesis import given
from hypothesis import strategies as st


def channel_from(folder, content, **options):
    path = folder / "paths.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return oddm.Channel(str(path), sample_rate=1e6, **options)


@pytest.mark.parametrize(
    "content",
    [
        "0 0\n1500 -3.5\n",
        "# measured\r\n0\t0.0  # direct\r\n\r\n1.5e3\t\u22123.5",
        "Tap,,delay_ns,power_db,Remarks\nA,,0,0,seen 2 times\nB,,1500,-3.5\n",
        "0, 0\n1500, -3.5\n",
        "0 0,0\n1500 -3,5\n",
        "\ufeffDelay (\u00b5s),Power (dB)\n0,0\n1.5,-3.5\n,\n",
        "sep=;\nSite 4;\npower_db;delay_us\n0;0\n-3,5;1,5\n",
        '"delay_symbols","power_db"\n"0","0"\n"1,5","-3,5"\n',
        "delay [s]   power [dB]   los\n0   7   no\n1.5E-06   3.5   0\n".encode("utf-16"),
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, content):
    channel = channel_from(tmp_path, content)
    np.testing.assert_allclose(channel.delays, [0, 1.5])
    np.testing.assert_allclose(channel.powers, [0.69124, 0.30876], atol=1e-5)
    assert channel.rayleigh


def test_dopplers_and_phases_fix_the_paths(tmp_path):
    content = "delay_us,power_db,doppler_hz,phase_deg\n0,0,100,0\n2,0,-250,90\n"
    paths = channel_from(tmp_path, content).paths(3)
    np.testing.assert_allclose(paths.gains, np.array([1, 1j]) / 2**0.5)
    np.testing.assert_allclose([paths.delays, paths.dopplers], [[0, 2], [1e-4, -2.5e-4]])


def test_a_list_takes_a_line_of_sight_and_a_delay_spread(tmp_path):
    channel = channel_from(tmp_path, "0 0 1\n7 0 0\n", delay_spread_s=2e-6)
    np.testing.assert_allclose(channel.delays, [0, 4])
    assert abs(channel.paths(1).gains[0]) == pytest.approx(0.5**0.5)


def test_the_settings_do_not_need_the_file(tmp_path):
    channel = channel_from(tmp_path, "0 0\n1500 -3.5\n")
    (tmp_path / "paths.txt").unlink()
    assert oddm.Channel(**channel.settings()).paths(2) == channel.paths(2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no paths"),
        ("0 0\n30\n", "line 2: found 1 values"),
        ("0 0\n30 loud\n", "line 2: power_db is 'loud'"),
        ("0 0\n-30 0\n", "line 2: delay_ns is -30"),
        ("0 0\n30 1e999\n", "line 2: power_db is inf"),
        ("0 0 175\n", "line 1: los is 175.*header"),
        ("O 0\n30 0\n", "line 1: "),
        ("delay_ns power_db\n", "no paths"),
        ("delay_ns;power_db\n1.090;0,5\n", "ambiguous"),
        ("delay_ns,power_db,doppler\n0,0,5\n", "did you mean 'doppler_hz'"),
        ("delay power\n0 0\n", "line 1: .*delay_ns"),
        ("delay_ns;power_db\n1,090;0\n", "ambiguous"),
        ("delay_ns,delay_us,power_db\n0,0,0\n", "one delay column"),
        ("delay_ns,power_db,doppler_hz\n0,,5\n", "line 2: power_db is ''"),
        ("0 0\n" * 300, "paths is 300"),
    ],
)
def test_a_bad_list_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"paths.txt: .*{message}"):
        channel_from(tmp_path, content)


@pytest.mark.filterwarnings("ignore:.*is not a path")
@given(st.text('0123456789.,;-e \t\n"#dé', max_size=40))
def test_any_text_gives_a_channel_or_a_clear_error(tmp_path_factory, text):
    try:
        channel = channel_from(tmp_path_factory.mktemp("list"), "0 0\n" + text)
    except ValueError as error:
        assert "paths.txt" in str(error) or "longest path delay" in str(error)
    else:
        assert channel.powers.sum() == pytest.approx(1)


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?", "#REF!", "########"])
@pytest.mark.parametrize("line", ["{},0,1", "0,0,{}"])
def test_a_spreadsheets_error_is_not_a_comment(tmp_path, error, line):
    path = tmp_path / "paths.csv"
    path.write_text(f"delay_us,power_db,los\n# NOTE\n{line.format(error)}\n0.8,-6,0\n")
    with pytest.raises(ValueError, match="line 3"):
        oddm.Channel(path)


@pytest.mark.parametrize(
    "content",
    [
        'delay_ns,power_db,note\n0,0,a|b\tc\n1500,-3.5,"wall; east side"\n',
        'delay_ns,power_db,note\n0,0,"two\nlines, 3,4"\n1500,-3.5,"mast #2, ""new"""\n',
        '"Delay\n(ns)";"Power\n(dB)";note\n0;0;5" pipe, left\n1500;-3,5;6" pipe\n',
        "Site 4, run 2\n2024,12\ndelay,power\n\u00b5s,dB\n0,0\n1.5,-3.5\n",
        "tap;delay_us;power_db\n-;[us];(dB)\n1;0;0\n2;1,5;-3,5\n",
        "delay power\n[ms] [dB]\n0 0\n0.0015 -3.5\n",
        'delay_ns power_db note\n0 0 "the mast"\n1500\t-3.5 wall\n',
        "| delay_ns | power_db |\n|---|---|\n| 0 | 0 |\n| 1500 | -3.5 |\n",
        "name,delay_ns,power_db,note\nMinster,0,0,max\nMean Street,1500,-3.5\n",
    ],
)
@pytest.mark.filterwarnings("error")
def test_quotes_units_and_remarks(tmp_path, content):
    channel = channel_from(tmp_path, content)
    np.testing.assert_allclose(channel.delays, [0, 1.5])
    np.testing.assert_allclose(channel.powers, [0.69124, 0.30876], atol=1e-5)


@pytest.mark.parametrize(
    "footer",
    ["Total,1500,1.6", "SUM:,,1.6", "Mean,750,-1", "RMS delay spread (ns),690,0", "Made 3 May"],
)
def test_a_summary_is_left_out_and_named(tmp_path, footer):
    with pytest.warns(UserWarning, match="line 4 .* is not a path"):
        channel = channel_from(tmp_path, f"tap,delay_ns,power_db\n1,0,0\n2,1500,-3.5\n{footer}\n")
    np.testing.assert_allclose(channel.delays, [0, 1.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("delay_ns,power_db\nus,dB\n0,0\n", "named delay_ns, but the unit below it is 'us'"),
        ("delay_ns,power_db\nns,linear\n0,1\n", "unit below it is 'linear'"),
        ("delay,power\nns,W\n0,1\n", "power_W"),
        ("delay_ns,power_db\nns,dB\nus,dB\n0,1\n", "line 3: delay_ns is 'us'"),
        ('delay_ns,power_db,note\n0,0,"a\nb"\n30,x\n', "line 4: power_db is 'x'"),
        ("delay_ns,power_db\n0,0\nlate,-3\n", "line 3: delay_ns is 'late'"),
    ],
)
def test_a_wrong_unit_or_a_mistyped_last_path_is_refused(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        channel_from(tmp_path, content)
