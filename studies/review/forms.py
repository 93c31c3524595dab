from typing import Any

from django import forms

from studies.review.actions import STEPS
from studies.review.models import Comment
from studies.web.forms import Form, note_field


class StepForm(Form):
    step = forms.ChoiceField(choices=[(step, step) for step in STEPS])
    reason = note_field("Reason", "Required to approve or return. It stays on the record.")
    supersede = forms.BooleanField(required=False)


class CommentForm(Form):
    text = note_field("Comment")
    line = forms.CharField(required=False, widget=forms.HiddenInput)
    mark = forms.ChoiceField(
        label="Mark the line as", required=False, choices=[("", "no change"), *Comment.Mark.choices]
    )


def _limit(label: str) -> forms.FloatField:
    return forms.FloatField(label=label, min_value=0, required=False, widget=forms.TextInput({"inputmode": "decimal"}))


class CriteriaForm(Form):
    effective_from = forms.DateField(
        widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"),
        help_text="They apply to assessments of that year and later.",
    )
    lole = _limit("LOLE at most (days a year)")
    lolh = _limit("LOLH at most (hours a year)")
    neue = _limit("Normalised EUE at most (ppm)")
    note = note_field("Reason", required=True)

    @property
    def limits(self) -> dict[str, Any]:
        return {index: self.cleaned_data[index] for index in ("lole", "lolh", "neue")}
