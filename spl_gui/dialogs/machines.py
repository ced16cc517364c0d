"""Ask which machines to add to some customers."""

from collections.abc import Sequence

from PySide6.QtWidgets import QSpinBox, QWidget

from spl_engine.errors import counted
from spl_gui.dialogs.choosing import ChoiceDialog
from spl_gui.widgets import boxed, column, label

_MOST = 9999


def choose_machines(parent: QWidget, models: Sequence[str], customers: int) -> tuple[str, int] | None:
    """A model, and how many of it each customer gets."""
    count = QSpinBox(minimum=1, maximum=_MOST)
    count.setAccessibleName("Machines at each customer")
    who = "does this customer" if customers == 1 else f"do these {counted(customers, 'customer')}"
    words = (
        f"Which model {who} get? The plan is priced again with the new calls. Your files stay as they are."
    )
    beside = boxed(column(label("How many" + " at each" * (customers > 1)), count, None, spacing=4))
    dialog = ChoiceDialog(parent, "Add machines", words, models, "Add", beside)
    chosen = dialog.choose()
    return None if chosen is None else (models[chosen], count.value())
