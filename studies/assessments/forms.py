from typing import Any, cast

from django import forms

from engine import METHODS
from engine.formats.edits import Change, pasted_rows
from studies.assessments.actions import FIRST_YEAR, LAST_YEAR
from studies.cases.models import Revision
from studies.cases.rows import ROW_MODELS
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


class EditStudyForm(AboutStudyForm):
    seen = forms.CharField(widget=forms.HiddenInput)


class NextYearForm(Form):
    growth_pct = forms.FloatField(
        label="Load growth (%)",
        initial=0,
        min_value=-99,
        max_value=1000,
        help_text="Scales every bus and every hour. The hours keep their dates.",
    )
    retire = forms.MultipleChoiceField(
        label="Units that retire",
        required=False,
        widget=forms.SelectMultiple({"size": 8}),
        help_text="Hold Ctrl to choose several.",
    )
    generators = note_field(
        "New units", "Rows of the generators table under its header, typed or pasted from a spreadsheet."
    )
    branches = note_field("New lines", "Rows of the branches table under its header.")

    def __init__(self, revision: Revision, *args: Any) -> None:
        super().__init__(*args)
        units = ROW_MODELS["generators"].objects.filter(revision=revision, in_service=True).order_by("unit")
        cast(forms.ChoiceField, self.fields["retire"]).choices = [
            (name, f"{name} ({size:g} MW)") for name, size in units.values_list("unit", "capacity_mw")
        ]
        self.fields["generators"].widget.attrs["placeholder"] = (
            "unit,bus,capacity_mw,forced_outage_rate\nNew CC,13,200,0.05"
        )
        self.fields["branches"].widget.attrs["placeholder"] = "from_bus,to_bus,x_pu,rating_mva\n7,8,0.06,175"

    def additions(self) -> list[Change]:
        return [
            change for table in ("generators", "branches") for change in pasted_rows(table, self.cleaned_data[table])
        ]


class VersionForm(Form):
    seen = forms.CharField(widget=forms.HiddenInput, required=False)
    revision = RevisionField(label="Case revision")
    note = note_field(
        "Note", "Why there is a new version. A correction of a published study must say what it corrects."
    )
