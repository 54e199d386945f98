"""The progress bar of a long recording."""

from collections.abc import Iterable, Iterator

from ..recordings import Samples


def with_progress(
    blocks: Iterable[Samples], total: int | None, label: str, shown: bool
) -> Iterator[Samples]:
    """Pass blocks on, counting their samples in a bar on stderr if that is a terminal."""
    if not shown:
        yield from blocks
        return
    from tqdm import tqdm

    with tqdm(desc=label, total=total, unit="S", unit_scale=True, leave=False, disable=None) as bar:
        for block in blocks:
            yield block
            bar.update(len(block))
