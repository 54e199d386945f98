"""What a simulation adds to the receiver: making frames, drawing fades, and sharing out work."""

import functools

from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce._threads import cores
from gnuradio.oddm_pce.channel import noise_variance
from gnuradio.oddm_pce.simulation.experiment import Experiment
from gnuradio.oddm_pce.simulation.importance.planner import Planner
from gnuradio.oddm_pce.simulation.trial import Bench

from .timing import Row, fastest, fastest_in_turn

SNR_DB = 8.0


def measure(quick: bool) -> list[Row]:
    frame = oddm.Frame()
    receiver, channel = oddm.Receiver(frame), oddm.Channel("paper", frame)
    experiment = Experiment.of(receiver, channel, SNR_DB)
    bench, proposal = Bench(experiment), Planner(experiment).scouting()
    indexes = range(10 if quick else 50)
    variance = noise_variance(SNR_DB)

    def make(index):
        paths = channel.paths(index)
        return bench.make(frame, index, SNR_DB, paths)[1], paths

    def each(work, items):
        def all_of_them():
            for item in items:
                work(item)

        return fastest(all_of_them) / len(items)

    receiving = each(lambda job: receiver.receive(*job, variance), [make(i) for i in indexes])
    making = each(make, indexes)
    drawing = each(functools.partial(proposal.draw, channel), indexes)
    rows = [
        Row("making a frame, its channel and its noise", making, "receiving it", receiving, 1.0),
        Row("drawing an importance-sampled channel", drawing, "receiving a frame", receiving),
    ]
    if cores() > 1:
        frames = int((3 if quick else 15) / (making + receiving))

        def whole_run(jobs):
            oddm.simulate(
                receiver, channel, SNR_DB, frame_errors=None, max_frames=frames, jobs=jobs
            )

        runs = [functools.partial(whole_run, jobs) for jobs in (1, 2)]
        one, two = (seconds / frames for seconds in fastest_in_turn(runs, 1 if quick else 3))
        note = f"{frames} frames, with the start of the processes"
        rows.append(
            Row("simulating on two cores", two, "one core", one, None if quick else 1.8, note)
        )
    return rows
