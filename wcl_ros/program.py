"""What every executable needs: one BLAS thread, a stop on signals, and the bundled examples."""

import os
import signal
from pathlib import Path

from wcl_ros.errors import InputError, unknown


def limit_threads() -> None:
    """Keep BLAS to one thread, unless told otherwise: the matrices are small. Call before NumPy."""
    for name in ('OMP_NUM_THREADS', 'OPENBLAS_NUM_THREADS', 'MKL_NUM_THREADS'):
        os.environ.setdefault(name, '1')


class StopSignal:
    """Notes SIGINT and SIGTERM, so that the program can stop at a point of its own choosing."""

    def __init__(self) -> None:
        self.received = 0
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._note)

    def _note(self, number: int, _frame: object) -> None:
        self.received = number


def find_config() -> Path:
    """Return the `config` folder, in a checkout, a colcon workspace or a pip installation."""
    package = Path(__file__).resolve().parent
    for folder in [package.parent, *(parent / 'share' / 'wcl_ros' for parent in package.parents)]:
        if (folder / 'config' / 'scenarios' / 'office.yaml').is_file():
            return folder / 'config'
    raise InputError('the bundled examples are not installed')


def find_scenario(name: str) -> Path:
    """Return the file of that name; or else the bundled example, or else the folder."""
    if not name.isidentifier() or os.path.isfile(name):
        return Path(name)
    examples = {path.stem: path for path in (find_config() / 'scenarios').glob('*.yaml')}
    if name not in examples and os.path.isdir(name):
        return Path(name)
    if name not in examples:
        raise unknown('file or example', name, examples)
    return examples[name]
