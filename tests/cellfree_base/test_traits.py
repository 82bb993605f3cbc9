from typing import Annotated

from pydantic import BaseModel, Field

from cellfree_base.traits import Trait, always_list, entries, having


class Example(BaseModel):
    outermost: Annotated[list[float], Trait.PER_UE]
    one_or_each: float | Annotated[list[float], Field(min_length=1), Trait.PER_UE] | None
    rows: Annotated[list[Annotated[list[int], Trait.PER_UE]], Trait.PER_AP] | None
    plain: int


def test_a_trait_counts_on_any_form_of_a_field_but_not_on_its_entries():
    assert having(Example, Trait.PER_UE) == ["outermost", "one_or_each"]
    assert having(Example, Trait.PER_AP, Trait.IDLE) == ["rows"]


def test_the_type_tells_lists_from_numbers():
    types = [field.annotation for field in Example.model_fields.values()]
    assert [always_list(one) for one in types] == [True, False, True, False]
    assert [entries(one) is not None for one in types] == [True, True, True, False]
    assert entries(entries(types[2])) is int
