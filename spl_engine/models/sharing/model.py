"""The sharing model, as the rest of the program meets it."""

from collections.abc import Mapping

from spl_engine.models.base import Model
from spl_engine.models.guesses import STOCK
from spl_engine.models.sharing import presentation, targets
from spl_engine.models.sharing.settings import SharingSettings
from spl_engine.solving.ledger import with_ledger
from spl_engine.solving.plan import Plan, decisions_of
from spl_engine.study.study import Study
from spl_engine.views.content import Presentation


class SharingModel(Model):
    settings = SharingSettings
    title = "Sharing"
    question = "How much stock where, when neighbours help out?"
    bears_on = {"targets": STOCK, "direct_cost": ("direct",), "cost_per_km": ("transport", "lateral")}  # noqa: RUF012
    guessed_from_sites = ("targets",)
    chooses_sites = False

    def defaults(self, study: Study) -> Mapping[str, object]:
        rules, derived = study.settings.of(SharingSettings), dict[str, object]()
        if rules.targets is None:
            derived["targets"] = targets.suggested_targets(study)
        if rules.direct_cost is None:
            derived["direct_cost"] = targets.suggested_direct_cost(study)
        return derived

    def overridden(self, study: Study) -> Mapping[str, str]:
        unshared = study.settings.of(SharingSettings).scope == "none"
        return {"sharing.lateral_factor": "no site helps another (sharing.scope)"} if unshared else {}

    def present(self, study: Study, plan: Plan) -> Presentation:
        if not presentation.has_details(plan):
            plan = with_ledger(study, self.evaluate(study, decisions_of(plan)))
        return super().present(study, plan)


MODEL = SharingModel()
