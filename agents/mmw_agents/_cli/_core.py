"""What the commands share with those of `mmw_gym`. It loads nothing slow, for `--help`'s sake."""

from mmw_gym.cli._console import JsonFlag, report
from mmw_gym.cli._environment import JobsFlag, SchedulerFlag, with_environment_flags
from mmw_gym.cli.commands._evaluate import POLICY_HELP
