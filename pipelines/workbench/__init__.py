"""The buyer's workbench: pages on which a day's order is reviewed, changed and approved.

replica   the workbench's own copy of the database, with the plan that is shown
service   keeps that copy current, saves edits, and approves
view      one consistent reading of the copy, from which pages/ build their tables
app       the routes, behind `access`; `forms` reads what is posted
"""

from pipelines.workbench.app import create_app
from pipelines.workbench.service import Workbench

__all__ = ["Workbench", "create_app"]
