"""Running an FMU that has its own solver."""

from sbtg.simulators.fmu.experiment import Experiment
from sbtg.simulators.fmu.instance import Instance
from sbtg.simulators.fmu.sampling import coincide
from sbtg.simulators.fmu.transfer import Recorder, ValueWriter
from sbtg.traces.trace import Trace


def simulate(experiment: Experiment, instance: Instance) -> Trace:
    """Each step holds the inputs of its start, and ends with a sample."""
    experiment.start(instance, experiment.horizon, experiment.tolerance)
    drives = [experiment.continuous, experiment.discrete]
    writers = [
        (ValueWriter(instance, drive.elements), drive.rows) for drive in drives if drive.elements
    ]
    recorder = Recorder(instance, experiment.outputs)
    recorder.sample(0.0)
    times = experiment.times
    for k in range(len(times) - 1):
        start, end = times[k], times[k + 1]
        for writer, rows in writers:
            writer.write(rows[k])
        ended_at = instance.do_step(start, end - start)
        if ended_at is not None:
            early = ended_at < end and not coincide(ended_at, end)
            recorder.sample(max(start, ended_at) if early else end)
            break
        recorder.sample(end)
    instance.terminate()
    return recorder.trace()
