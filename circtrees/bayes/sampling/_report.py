"""What a sampler says of its own run. It is kept in `sample_stats`, and so saved with the draws."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from circtrees.errors import Note, cure, plural

EVIDENCE = "log_marginal_likelihood"
"""PyMC's name for the log evidence."""
MOST_EVIDENCE_ERROR = 0.3
_NOTABLE_CUTS = 0.01

DOUBTS = {
    "spikes": "the posterior has spikes, where its density jumps",
    "missed": "the posterior has more maxima than the search could be sure to find",
    "rivals": "the posterior has rival maxima, and only the sampler 'pymc' jumps between them",
}
"""The reasons not to trust NUTS, by the word that the attribute `doubt` holds."""


@dataclass(frozen=True, eq=False)
class SamplerReport:
    """A view of `sample_stats`. A file of an earlier release has none of the attributes."""

    stats: xr.Dataset

    @property
    def method(self) -> str:
        return "smc" if EVIDENCE in self.stats else "nuts"

    @property
    def sampler(self) -> str:
        return str(self.stats.attrs.get("sampler", "pymc"))

    @property
    def doubt(self) -> str:
        """Why NUTS was not to be trusted, if it was not."""
        return DOUBTS.get(str(self.stats.attrs.get("doubt")), "")

    @property
    def divergences(self) -> int:
        return int(self.stats["diverging"].sum()) if "diverging" in self.stats else 0

    @property
    def evidence(self) -> tuple[float, float]:
        """The log of the runs' mean evidence, and its standard error from their spread."""
        logs = self.stats[EVIDENCE].to_numpy()[:, 0]
        error = np.std(logs, ddof=1) / math.sqrt(len(logs)) if len(logs) > 1 else math.nan
        return float(logsumexp(logs) - math.log(len(logs))), float(error)

    @property
    def sound(self) -> bool:
        """Whether the sampler gives no reason to think that its draws are biased."""
        if self.method == "smc":
            return self.evidence[1] <= MOST_EVIDENCE_ERROR
        return not self.divergences and not self.doubt

    def line(self) -> str:
        chains, draws = self.stats.sizes["chain"], self.stats.sizes["draw"]
        if self.method == "smc":
            return f"SMC: {plural(chains, 'run')} of {plural(draws, 'draw')}."
        by = "" if self.sampler == "pymc" else f" by {self.sampler}"
        return (
            f"NUTS{by}: {plural(chains, 'chain')} of {plural(draws, 'draw')}, "
            f"{plural(self.divergences, 'divergence')}."
        )

    def evidence_lines(self) -> list[str]:
        if self.method != "smc":
            return []
        value, error = self.evidence
        within = "" if math.isnan(error) else f" (Monte Carlo error {error:.2f})"
        return [f"Log evidence {value:,.2f}{within}, per radian. It depends on the priors."]

    def values(self) -> dict[str, Any]:
        if self.method != "smc":
            return {"sampler": self.sampler}
        return dict(zip(("log_evidence", "log_evidence_se"), self.evidence, strict=True))

    def notes(self) -> Iterator[Note]:
        return self._smc_notes() if self.method == "smc" else self._nuts_notes()

    def _smc_notes(self) -> Iterator[Note]:
        if self.doubt:
            smc = cure("method='smc'", "--method smc")
            yield (
                Note(
                    "sampler",
                    f"SMC was used, since NUTS cannot be trusted here: {self.doubt}. "
                    f"Pass {smc} to go without this note.",
                )
            )
        if (error := self.evidence[1]) > MOST_EVIDENCE_ERROR:
            yield (
                Note(
                    "evidence",
                    f"The runs of SMC disagree: the log evidence has an error of {error:.2f}, so "
                    "some missed part of the posterior. Do not use the estimates yet. Raise "
                    f"{cure('draws', '--draws')}, or use fewer terms.",
                )
            )

    def _nuts_notes(self) -> Iterator[Note]:
        if self.doubt:
            yield (
                Note(
                    "sampler",
                    f"NUTS cannot be trusted here: {self.doubt}. Its draws may be biased even if "
                    f"R-hat is good. Use {cure('method=' + repr('smc'), '--method smc')}, which "
                    "needs proper priors and suits up to some tens of parameters, or fewer terms.",
                )
            )
        if count := self.divergences:
            also = cure(", tighter priors or target_accept=0.99", "")
            yield (
                Note(
                    "divergences",
                    f"{plural(count, 'draw')} diverged, so the posterior may be biased where it is "
                    f"sharply curved. Use fewer terms{also}.",
                )
            )
        depth = self.stats.attrs.get("max_treedepth")
        if depth is not None and not self.stats.attrs.get("loose_angle"):
            share = float(self.stats["reached_max_treedepth"].mean())
            if share >= _NOTABLE_CUTS:
                also = cure(", tighter priors or a lower target_accept", "")
                yield (
                    Note(
                        "tree_depth",
                        f"{share:.0%} of the trajectories were cut short at the maximum tree "
                        f"depth of {depth}, so the chains move slowly and may miss the "
                        f"posterior's tails. Use fewer terms{also}.",
                    )
                )
