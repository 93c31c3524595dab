"""Django looks for the models here; each lives with its subject."""

from studies.accounts.models import ApiToken
from studies.assessments.models import Series, Study
from studies.audit.models import AuditEvent, AuditHead
from studies.cases.models import Blob, Case, HourlySeries, Revision, SourceFile
from studies.cases.rows import ROW_MODELS
from studies.runs.models import IndexRow, Overload, ResultRow, Run
from studies.service.models import Cluster

__all__ = [
    "ROW_MODELS",
    "ApiToken",
    "AuditEvent",
    "AuditHead",
    "Blob",
    "Case",
    "Cluster",
    "HourlySeries",
    "IndexRow",
    "Overload",
    "ResultRow",
    "Revision",
    "Run",
    "Series",
    "SourceFile",
    "Study",
]
