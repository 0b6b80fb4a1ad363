"""The arguments that every Bayesian fit takes."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from joblib import cpu_count

from circtrees._random import generator
from circtrees._types import RandomState
from circtrees.errors import InputError, check_choice, check_count, check_number, cure

_SAMPLERS = "pymc", "nutpie", "numpyro"


@dataclass
class FitOptions:
    """The arguments, checked. None leaves one to the posterior's shape."""

    method: str
    priors: Any
    draws: int
    tune: int | None
    chains: int
    target_accept: float | None
    n_jobs: int | None
    progress: bool
    random_state: RandomState
    sampler: str = "pymc"

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("auto", "nuts", "map", "smc"))
        self._check_sampler()
        if (jobs := self.n_jobs) is not None:
            self.n_jobs = cpu_count() if jobs == -1 else check_count("n_jobs, unless -1,", jobs)
        if (rate := self.target_accept) is not None:
            self.target_accept = check_number("target_accept", rate, 0, 1, exclusive=True)
        self.draws = check_count("draws", self.draws)
        self.tune = None if self.tune is None else check_count("tune", self.tune, low=0)
        self.chains = check_count("chains", self.chains)
        self.progress = bool(self.progress)
        self.rng = generator(self.random_state)

    def _check_sampler(self) -> None:
        name = self.sampler
        check_choice("sampler", name, _SAMPLERS)
        asked = cure(f"sampler={name!r}", f"--sampler {name}")
        if name != "pymc" and self.method in ("map", "smc"):
            raise InputError(
                f"{asked} runs NUTS, so the method {self.method!r} has no use for it. "
                "Change one or the other."
            )
        if find_spec(name) is None:
            raise InputError(
                f"{asked} needs the package {name}, which is not installed. Run: pip install {name}"
            )

    def seed(self) -> int:
        """A seed for a library's own generator."""
        return int(self.rng.integers(2**62))
