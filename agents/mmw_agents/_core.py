"""The one door to the private parts of `mmw_gym`. The commands have a lighter one, in `_cli`."""

from mmw_gym.envs._batch import Batch
from mmw_gym.envs._threads import map_rows
from mmw_gym.evaluation._caveats import warn_outside_training
from mmw_gym.evaluation._contestants import Learner
from mmw_gym.evaluation._experience import checked_experience, experience_of
from mmw_gym.evaluation._learning_curve import LearningCurve
from mmw_gym.evaluation._workers import Workers
from mmw_gym.evaluation.benchmark._results import Benchmark
from mmw_gym.evaluation.benchmark._suite import SuiteTask, run_suite
from mmw_gym.numerics._random import TRAINING, series_key
from mmw_gym.support._errors import require_extra, require_known
from mmw_gym.support._files import (
    PathLike,
    folder_lock,
    read_json,
    read_toml,
    require_format,
    staged_file,
    staged_folder,
    strict_json,
)
from mmw_gym.support._progress import progress_bar
from mmw_gym.support._settings import Settings
from mmw_gym.support._users_code import names_code
from mmw_gym.tasks._catalogue import declared_keywords, flat_spaces, kind_of, learner_ids, make_task
from mmw_gym.tasks._fingerprints import site_as_described
from mmw_gym.tasks._kind import Task, Use
