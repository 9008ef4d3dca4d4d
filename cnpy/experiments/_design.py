"""What a study asks for: its points, and the job that each of them makes."""

import itertools
from typing import Any

from cnpy.experiments import _scenario
from cnpy.experiments._job import Job, exact_values, own_seed
from cnpy.experiments._metrics import Metric
from cnpy.experiments._parameters import Parameters
from cnpy.experiments._point import label
from cnpy.experiments._record import point_key
from cnpy.experiments._replication import Model, Recipe
from cnpy.experiments._settings import Search, Settings, fits, unknown


class Design:
    """The part of a `Study` that a run works from."""

    model: str
    _model: Model
    _parameters: Parameters
    _settings: Settings

    def _points(self) -> list[dict[str, Any]]:
        sweep = self._settings.sweep
        return [dict(zip(sweep, values)) for values in itertools.product(*sweep.values())]

    def _given(self, varied: dict[str, Any]) -> dict[str, Any]:
        own = {name: self._parameters.value(name, value) for name, value in varied.items()}
        return self._settings.parameters | own

    def _complete(self, varied: dict[str, Any]) -> dict[str, Any]:
        return self._parameters.with_defaults(self._given(varied))

    def _build(self, varied: dict[str, Any]) -> tuple[Recipe, dict[str, Metric]]:
        settings, seed = self._settings, self._settings.seed
        if not settings.common:
            seed = own_seed(seed, point_key(self._complete(varied)))
        arguments = {n: self._parameters.argument(n, x) for n, x in self._given(varied).items()}
        recipe = Recipe(
            arguments, seed, settings.antithetic, settings.terminating, *settings.spans()
        )
        sim, metrics = recipe.build(self._model, 0, "python")
        if sim.handled:
            raise ValueError("the model's function must not run the scheduler: the study does")
        return recipe, metrics

    def _job(self, varied: dict[str, Any]) -> Job:
        """Building the model checks its parameters before anything runs."""
        parameters = self._complete(varied)
        try:
            return Job(parameters, *self._build(varied), self._settings)
        except Exception as error:
            where = f"at {label(varied)}: " if varied else ""
            cause = str(error) if type(error) is ValueError else _scenario.describe(error)
            raise ValueError(where + cause) from error

    def _exact_at(self, varied: dict[str, Any]) -> dict[str, float]:
        return exact_values(self._build(varied)[1])

    def _is_whole(self, search: Search) -> bool:
        low, high = search.between
        between = low + min(0.5, (high - low) / 2)
        return not self._parameters.accepts(search.parameter, between)

    def _check_metrics(self, jobs: list[Job]) -> None:
        settings = self._settings
        declared = dict.fromkeys(name for job in jobs for name in job.declared)
        for name in [*settings.metrics, *settings.error_of, *settings.restart]:
            patterned = name in settings.restart and any(fits(each, name) for each in declared)
            if name not in declared and not patterned:
                raise unknown("metric", name, declared)
        if not any(job.record.kinds for job in jobs):
            raise ValueError("the study has no simulated metric")
        searched = [settings.search.metric] if settings.search else []
        for job in jobs:
            for name in [*settings.controls, *searched]:
                if name not in job.record.kinds:
                    raise unknown("simulated metric", name, job.declared)
            job.record.check_controls(settings.controls)
