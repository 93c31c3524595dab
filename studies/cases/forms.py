from typing import Any, cast

from django import forms
from django.core.files.uploadedfile import UploadedFile

from engine import CaseError
from engine.findings import listed
from engine.formats import Source
from engine.formats.edits import Change, pasted_rows
from engine.formats.source import READ_CHOICES, SUFFIXES, check_size
from engine.schema import Kind, TableSpec
from studies.web.forms import Form, note_field


def as_sources(files: list[UploadedFile]) -> list[Source]:
    for file in files:
        check_size(file.name or "upload", file.size or 0)
    return [Source(file.name or "upload", file.read()) for file in files]


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = _FilesInput

    def clean(self, data: Any, initial: Any = None) -> list[Source]:
        clean_one = super().clean
        try:
            return as_sources([clean_one(file, initial) for file in data or [None]])
        except CaseError as fault:
            raise forms.ValidationError(str(fault)) from None


class ReadOptionsForm(Form):
    start_date = forms.DateField(
        required=False, widget=forms.DateInput({"type": "date"}), help_text="The first day of loads numbered by hour."
    )
    peak_mw = forms.FloatField(
        label="Forecast peak (MW)", required=False, help_text="Scales the hourly loads to this peak."
    )
    zone_map = note_field("Zones to areas", "Adds load columns up into areas: one ZONE=AREA on each line.")

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for name, (meaning, choices) in READ_CHOICES.items():
            offered = [("", "as the files show"), *((choice, choice) for choice in choices)]
            self.fields[name] = forms.ChoiceField(
                choices=offered, required=False, help_text=f"{meaning[0].upper()}{meaning[1:]}."
            )

    def advanced(self) -> list[forms.BoundField]:
        return [self[name] for name in (*ReadOptionsForm.base_fields, *READ_CHOICES)]


class UploadForm(ReadOptionsForm):
    name = forms.CharField(
        label="Case", max_length=100, help_text="A new name, or an existing one for its next revision."
    )
    uploads = FilesField(
        label="Files",
        allow_empty_file=True,
        help_text=f"A network, case tables, outage data and hourly loads: {listed(SUFFIXES, 12)}.",
    )
    note = note_field("Note", "What these files are, or what changed.")

    def basic(self) -> list[forms.BoundField]:
        return [self[name] for name in ("name", "uploads", "note")]


class EditForm(Form):
    seen_hash = forms.CharField(widget=forms.HiddenInput)
    note = note_field("Reason", "Goes into the audit log.")


class RowForm(EditForm):
    """A text field for each column; the importers' own parsing and checks judge them."""

    def __init__(self, spec: TableSpec, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.spec = spec
        for column in spec.columns:
            common: dict[str, Any] = {
                "label": column.name,
                "help_text": f"{column.meaning}{f' ({column.unit})' if column.unit else ''}.",
            }
            if column.kind is Kind.FLAG:
                self.fields[column.name] = forms.ChoiceField(
                    choices=[(True, "yes"), (False, "no")], initial=column.default, **common
                )
            else:
                self.fields[column.name] = forms.CharField(required=False, **common)

    def cells(self) -> list[forms.BoundField]:
        return [self[name] for name in self.spec.by_name]

    def cell_values(self) -> dict[str, str]:
        return {name: self.cleaned_data[name] for name in self.spec.by_name}


class BulkForm(EditForm):
    action = forms.ChoiceField(
        choices=[
            ("set", "Set a column to a value"),
            ("scale", "Multiply a column by a factor"),
            ("remove", "Remove the rows"),
            ("add", "Add the pasted rows instead"),
        ]
    )
    column = forms.ChoiceField(required=False)
    value = forms.CharField(label="Value or factor", required=False, help_text="An empty value clears the cells.")
    pasted = note_field("Rows to add", "Under their header, typed or pasted from a spreadsheet.")
    field_order = ["action", "column", "value", "pasted", "note"]

    def __init__(self, spec: TableSpec, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.spec = spec
        cast(forms.ChoiceField, self.fields["column"]).choices = [(name, name) for name in spec.by_name]

    def changes(self, rows: list[str]) -> list[Change]:
        given = self.cleaned_data
        if given["action"] == "add":
            return pasted_rows(self.spec.name, given["pasted"])
        return [
            Change(
                given["action"],
                self.spec.name,
                rows,
                {} if given["action"] == "remove" else {given["column"]: given["value"]},
            )
        ]
