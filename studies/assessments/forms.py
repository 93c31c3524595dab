from typing import Any

from django import forms

from engine import METHODS
from studies.assessments.actions import FIRST_YEAR, LAST_YEAR
from studies.cases.models import Revision
from studies.web.forms import Form, note_field


class RevisionField(forms.ModelChoiceField):
    def __init__(self, **options: Any) -> None:
        revisions = Revision.objects.select_related("case").only("number", "note", "case__name")
        super().__init__(revisions.order_by("case__name", "-number"), empty_label=None, **options)

    def label_from_instance(self, revision: Any) -> str:
        return f"{revision} {revision.note[:60]}".strip()


class AboutStudyForm(Form):
    title = forms.CharField(
        max_length=200, required=False, help_text="Left empty, it is made from the series and year."
    )
    series = forms.CharField(
        max_length=100,
        required=False,
        widget=forms.TextInput({"list": "series-names"}),
        help_text="Studies in one series are compared from year to year.",
    )
    year = forms.IntegerField(label="Assessment year", required=False, min_value=FIRST_YEAR, max_value=LAST_YEAR)


class StudyForm(AboutStudyForm):
    method = forms.ChoiceField(choices=[(name, method.question) for name, method in METHODS.items()])


class VersionForm(Form):
    revision = RevisionField(label="Case revision")
    note = note_field(
        "Note", "Why there is a new version. A correction of a published study must say what it corrects."
    )
