"""The GRC block files, through GRC's own loader, checks and generator."""

import re

import pytest
from gnuradio import gr
from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce import blocks
from gnuradio.oddm_pce.burst import format as limits
from gnuradio.oddm_pce.receiver.options import OPTIONS
from support.grc import ROOT, drop, errors, generated, new_flowgraph, platform

BLOCKS = [name for name in blocks.__all__ if isinstance(getattr(blocks, name), type)]
CHANNEL = "doubly_selective_channel"
GROUPS = ["Frames", "Packets", "Codes", "Simulation"]
NEEDED = {"file_to_pdus": {"path": __file__}, "pdus_to_file": {"path": "never-written"}}

DROP_DOWNS = {
    ("frame", "modulation"): oddm.MODULATIONS,
    ("frame", "code"): ["default", "none", *oddm.code_names()],
    ("frame", "scheme"): oddm.SCHEMES,
    ("frame", "guard"): oddm.GUARDS,
    ("frame", "waveform"): oddm.WAVEFORMS,
    ("ldpc_encoder", "code"): oddm.code_names(),
    ("ldpc_decoder", "code"): oddm.code_names(),
    ("ldpc_decoder", "algorithm"): oddm.DECODERS,
    (CHANNEL, "profile"): oddm.PROFILES,
    (CHANNEL, "fading"): oddm.FADINGS,
    (CHANNEL, "spectrum"): ["profile", *oddm.SPECTRA],
    ("sdf_receiver", "detector"): [*oddm.ALL_DETECTORS, "own"],
    ("sdf_receiver", "decoder"): oddm.DECODERS,
    ("sdf_receiver", "csi"): [*OPTIONS["csi"].choices, "own"],
    ("burst_receiver", "detector"): oddm.DETECTORS,
    ("burst_receiver", "decoder"): oddm.DECODERS,
}


def placed(name, framing=None, **settings):
    settings = NEEDED.get(name, {}) | settings
    flowgraph = new_flowgraph()
    drop(flowgraph, "oddm_pce_frame", **framing or {})
    return drop(flowgraph, f"oddm_pce_{name}", **settings)


def made(block, folder):
    """The block that GRC's code makes."""
    assert errors(block) == []
    return getattr(generated(block.parent_flowgraph, folder), block.name)


def parameters(name):
    return platform().block_classes[f"oddm_pce_{name}"].parameters_data


def test_every_block_has_a_documented_file_in_a_group():
    files = {path.name for path in (ROOT / "grc").iterdir()}
    assert files == {f"oddm_pce_{name}.block.yml" for name in ["frame", *BLOCKS]}
    for name in ["frame", *BLOCKS]:
        block = platform().block_classes[f"oddm_pce_{name}"]
        assert block.category in [["ODDM PCE", group] for group in GROUPS]
        assert block.documentation[""]


@pytest.mark.parametrize(("name", "key"), DROP_DOWNS)
def test_a_drop_down_offers_what_its_table_holds(name, key):
    (parameter,) = (entry for entry in parameters(name) if entry["id"] == key)
    assert sorted(parameter["options"]) == sorted(DROP_DOWNS[name, key])
    assert len(parameter.get("option_labels", parameter["options"])) == len(parameter["options"])


@pytest.mark.parametrize(
    ("name", "key"),
    [("sdf_receiver", key) for key in OPTIONS]
    + [("burst_receiver", key) for key in OPTIONS if key != "csi"],
)
def test_a_receivers_file_has_each_option_as_it_is_declared(name, key):
    option, block = OPTIONS[key], platform().block_classes[f"oddm_pce_{name}"]
    (parameter,) = (entry for entry in parameters(name) if entry["id"] == key)
    assert parameter["default"] == str(option.default)
    assert re.search(rf"\$\{{[^}}]*\b{key}\}}", block.templates["make"])
    if option.kind in (int, float):
        low, high = option.limits
        assert any(f"{low:g} <= {key} <= {high:g}" in check for check in block.asserts)


def test_the_users_own_functions_reach_the_receiver(tmp_path):
    settings = {"detector": "own", "csi": "own"}
    assert len(errors(placed("sdf_receiver", **settings))) == 2
    drawn = placed("sdf_receiver", own_detector="min", own_estimator="max", **settings)
    receiver = made(drawn, tmp_path).receiver
    assert (receiver.detector.code, receiver.csi.code) == (min, max)


@pytest.mark.parametrize("name", BLOCKS)
def test_the_defaults_make_a_block_with_the_ports_drawn(name, tmp_path):
    drawn = placed(name)
    block = made(drawn, tmp_path)
    assert type(block) is getattr(oddm, name)
    sizes = {"byte": 1, "float": 4, "complex": gr.sizeof_gr_complex}
    for ports, signature, message_ports in (
        (drawn.sinks, block.input_signature(), block.message_ports_in()),
        (drawn.sources, block.output_signature(), block.message_ports_out()),
    ):
        streams = [sizes[port.dtype] for port in ports if port.domain == "stream"]
        assert streams == [signature.sizeof_stream_item(i) for i in range(signature.max_streams())]
        registered = set(re.findall(r"\w+", str(message_ports))) - {"system"}
        assert {port.key for port in ports if port.domain == "message"} == registered


@pytest.mark.parametrize(
    ("settings", "frame"),
    [
        ({}, oddm.Frame()),
        ({"scheme": "sce", "modulation": "16qam"}, oddm.Frame("16qam", scheme="sce")),
        ({"rows_per_codeword": 4}, oddm.Frame(rows_per_codeword=4)),
        ({"guard": "cp", "cyclic_prefix": 20}, oddm.Frame(guard="cp", cyclic_prefix=20)),
        ({"code": "none", "doppler_bins": 9}, oddm.Frame(code=None, doppler_bins=9)),
        ({"code": "nr-300-2/3", "pilot": True}, oddm.Frame(code="nr-300-2/3", pilot=True)),
        ({"waveform": "ofdm", "pilot_spacing": 3}, oddm.Frame(waveform="ofdm")),
        (
            {"waveform": "ofdm", "pilot": True, "pilot_spacing": 3},
            oddm.Frame(waveform="ofdm", pilot=True, pilot_spacing=3),
        ),
    ],
)
def test_the_frame_variable_is_the_same_in_the_editor_and_in_the_code(settings, frame, tmp_path):
    flowgraph = new_flowgraph()
    variable = drop(flowgraph, "oddm_pce_frame", **settings)
    assert made(variable, tmp_path) == flowgraph.namespace[variable.name] == frame


def test_the_editor_shows_a_frames_size_and_a_bursts_rate():
    drawn = placed("burst_transmitter", {"modulation": "16qam"}, samples_per_symbol=4)
    frame = drawn.parent_flowgraph.get_block("oddm_pce_frame_0")
    assert errors(drawn) == errors(frame) == []
    shown = [p.name for one in (frame, drawn) for key, p in one.params.items() if "shown" in key]
    assert shown == ["N = 162", "32400 bits", "10.8 ms", "7.92 MS/s"]


def test_every_channel_setting_reaches_the_channel(tmp_path):
    settings = {
        "profile": "tdl-b",
        "delay_spread_s": 3e-7,
        "doppler_hz": 99,
        "carrier_hz": 2e9,
        "fading": "continuous",
        "antennas": 2,
        "seed": 5,
        "samples_per_symbol": 4,
        "roll_off": 0.2,
        "sample_rate": 4e6,
        "spectrum": "uniform",
        "round_delay": True,
        "round_doppler": True,
    }
    block = made(placed(CHANNEL, doppler="doppler_hz", snr_db=-3, **settings), tmp_path)
    assert (block.channel, block.snr_db) == (oddm.Channel(frame=oddm.Frame(), **settings), -3)


@pytest.mark.parametrize(
    "settings",
    [
        {"refine": False, "decoder": "sum-product", "iterations": 7, "csi": "estimated"},
        {"detector": "mrc-hard", "damping": 0.5, "passes": 9, "threads": 2},
        {"detector": "mp", "damping": 0.5},
    ],
)
def test_every_receiver_setting_reaches_the_receiver(settings, tmp_path):
    block = made(placed("sdf_receiver", {"pilot": True}, **settings), tmp_path)
    assert repr(block.receiver) == repr(oddm.Receiver(oddm.Frame(pilot=True), **settings))


@pytest.mark.parametrize(
    "settings", [{"refine": False, "iterations": 7}, {"detector": "mrc-hard", "damping": 0.5}]
)
def test_every_receiver_setting_reaches_the_burst_receiver(settings, tmp_path):
    assert settings.items() <= made(placed("burst_receiver", **settings), tmp_path)._options.items()


@pytest.mark.parametrize("name", ["burst_transmitter", "burst_receiver"])
def test_the_editor_states_and_applies_the_limits_of_a_burst(name):
    def found(zero_rows, **settings):
        framing = {"data_rows": 132 - zero_rows, "modulation": "bpsk"}
        return errors(placed(name, framing, frame="oddm_pce_frame_0", **settings))

    assert found(limits.MIN_ZERO_ROWS, symbol_rate=limits.MAX_SYMBOL_RATE) == []
    assert len(found(32, symbol_rate=1.01 * limits.MAX_SYMBOL_RATE)) == 1
    (error,) = found(limits.MIN_ZERO_ROWS - 1)
    assert (
        f"at least {limits.MIN_ZERO_ROWS} zero rows, {limits.MIN_DATA_ROWS} data rows and "
        f"{limits.MIN_DOPPLER_BINS} Doppler bins, from {limits.MIN_DELAY_BINS} to "
        f"{limits.MAX_DELAY_BINS} delay bins, and at most {limits.MAX_FRAME_SYMBOLS} samples and "
        f"{limits.MAX_SYMBOLS_TIMES_ZERO_ROWS} samples x zero rows"
    ) in error
    assert found(32, samples_per_symbol=48) == []
    (error,) = found(32, samples_per_symbol=49)
    assert f"at most {limits.MAX_BURST_SAMPLES} samples" in error


def test_a_variable_changes_the_mode_of_the_bursts(tmp_path):
    drawn = placed("burst_transmitter", version="2", modulation="knob", rate="3/4")
    drop(drawn.parent_flowgraph, "variable", id="knob", value="'bpsk'")
    top = generated(drawn.parent_flowgraph, tmp_path)
    top.set_knob("64qam")
    assert getattr(top, drawn.name)._mode == {"modulation": "64qam", "rate": "3/4"}


@pytest.mark.parametrize("form", ["speed_kmh", "doppler_hz", "doppler_bins"])
def test_a_variable_changes_the_snr_and_the_doppler(form, tmp_path):
    drawn = placed(CHANNEL, snr_db="knob", doppler=form, **{form: "2 * knob"})
    drop(drawn.parent_flowgraph, "variable", id="knob", value=1)
    top = generated(drawn.parent_flowgraph, tmp_path)
    top.set_knob(4)
    block = getattr(top, drawn.name)
    assert (block.snr_db, block.channel.settings()[form]) == (4, 8)


@pytest.mark.parametrize(
    ("name", "framing", "settings", "says"),
    [
        ("pce_encoder", {}, {"frame": "3"}, "the ID of an ODDM Frame block"),
        ("frame", {}, {"id": "bad", "modulation": "64qam", "code": "nr-128-1/2"}, "do not divide"),
        ("ldpc_decoder", {}, {"code": "wifi-600-1/2"}, "a listed name"),
        (CHANNEL, {"data_rows": 120}, {}, "guard must cover the longest path delay"),
        (CHANNEL, {}, {"profile": "etu", "sample_rate": "10e6"}, "guard must cover"),
        (CHANNEL, {}, {"profile": "awgn", "doppler": "speed_kmh"}, "has no Doppler"),
        (CHANNEL, {}, {"frame": "None", "doppler": "doppler_bins"}, "needs a Frame"),
        ("sdf_receiver", {}, {"csi": "estimated"}, "needs a Frame with a pilot"),
        ("sdf_receiver", {"waveform": "ofdm"}, {"detector": "mrc"}, "OFDM frame takes"),
        ("burst_receiver", {"guard": "cp"}, {"frame": "oddm_pce_frame_0"}, "8 zero rows"),
    ],
)
def test_a_setting_that_cannot_work_is_explained_in_the_editor(name, framing, settings, says):
    (error,) = errors(placed(name, framing, **settings))
    assert says in error


@pytest.mark.parametrize("name", BLOCKS)
def test_the_editors_limits_are_those_of_the_block(name):
    frames = {} if name.startswith("ldpc") else NEEDED.get(name, {"frame": oddm.Frame()})
    for check in platform().block_classes[f"oddm_pce_{name}"].asserts:
        for low, key, high in re.findall(r'" and (\d+) <= (\w+) <= (\d+)$', check):
            shaped = {"samples_per_symbol": 2} if key == "span" else {}
            with pytest.raises(ValueError, match=f"{key}.* to {high}"):
                getattr(oddm, name)(**frames | shaped | {key: int(high) + 1})
            assert getattr(oddm, name)(**frames | shaped | {key: int(low)}).error is None
