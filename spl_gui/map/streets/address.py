"""Where the street map's tiles come from, and the dialog that asks."""

from PySide6.QtCore import QUrl
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QWidget

from spl_gui.widgets import column, label, restyle

Tile = tuple[int, int, int]  # Zoom, column and row.

SUGGESTED = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
CREDIT = "© OpenStreetMap contributors"
_WORDS = (
    "The street map comes from a server on the internet, which learns what areas you look at. Nothing of your "
    "study is sent. OpenStreetMap's server is for light use; your company may have its own."
)


def url_of(address: str, tile: Tile) -> QUrl:
    for name, value in zip("zxys", (*tile, "a"), strict=True):
        address = address.replace(f"{{{name}}}", str(value))
    return QUrl(address)


def fault_of(address: str) -> str:
    url = url_of(address, (0, 0, 0))
    if url.scheme() not in ("http", "https") or not url.host():
        return "The address must start with https:// or http://, and name a server."
    if not all(f"{{{name}}}" in address for name in "zxy"):
        return "The address needs {z}, {x} and {y}, which stand for a tile's zoom, column and row."
    return ""


class AddressDialog(QDialog):
    def __init__(self, parent: QWidget, address: str, credit: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Street map")
        self.address = QLineEdit(address or SUGGESTED)
        self.address.setAccessibleName("Tile address")
        self.credit = QLineEdit(credit, placeholderText=CREDIT, maxLength=120)
        self.credit.setAccessibleName("Credit")
        self.problem = label(role="problem", wrap=True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._show = buttons.addButton("Show the street map", QDialogButtonBox.ButtonRole.AcceptRole)
        self._show.setDefault(True)
        restyle(self._show, role="primary")
        self.setLayout(
            column(
                label(_WORDS, wrap=True),
                column(label("Tile address", "heading"), self.address, self.problem, spacing=3),
                column(label("Credit, shown on the map", "heading"), self.credit, spacing=3),
                buttons,
                spacing=12,
                margins=16,
            )
        )
        self.setMinimumWidth(520)
        self.address.textChanged.connect(self._check)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._check()

    def _check(self) -> None:
        self.problem.setText(fault_of(self.address.text().strip()))
        self._show.setEnabled(not self.problem.text())
