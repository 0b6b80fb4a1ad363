from ._covariance import (
    VCOVS as VCOVS,
    Covariance as Covariance,
    regression_covariances as regression_covariances,
    sample_covariance as sample_covariance,
)
from ._em import expectation_maximisation as expectation_maximisation
from ._information import (
    invert_information as invert_information,
    sandwiched as sandwiched,
    transformed as transformed,
)
from ._newton import (
    REASONS as REASONS,
    SETTLED as SETTLED,
    Derivatives as Derivatives,
    Stopping as Stopping,
    Watcher as Watcher,
    climb as climb,
    newton_step as newton_step,
)
from ._power_law import fit_power_law as fit_power_law
from ._problem import Problem as Problem, Solution as Solution, prepare as prepare
from ._sample import estimate as estimate, profile_of as profile_of
from ._search import Searchable as Searchable, search as search
