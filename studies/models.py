"""Django looks for the models here; each lives with its subject."""

from studies.accounts.models import ApiToken
from studies.assessments.models import Series, Study
from studies.audit.models import AuditEvent, AuditHead, Verification
from studies.cases.models import Blob, Case, Diagram, HourlySeries, Revision, SourceFile, Upload, UploadedFile
from studies.cases.rows import ROW_MODELS
from studies.comparison.models import Attribution
from studies.review.models import Comment, Criteria, ReviewStep
from studies.runs.models import IndexRow, Overload, ResultRow, Run
from studies.service.models import Cluster, Part

__all__ = [
    "ROW_MODELS",
    "ApiToken",
    "Attribution",
    "AuditEvent",
    "AuditHead",
    "Blob",
    "Case",
    "Cluster",
    "Comment",
    "Criteria",
    "Diagram",
    "HourlySeries",
    "IndexRow",
    "Overload",
    "Part",
    "ResultRow",
    "ReviewStep",
    "Revision",
    "Run",
    "Series",
    "SourceFile",
    "Study",
    "Upload",
    "UploadedFile",
    "Verification",
]
