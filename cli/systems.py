"""Commands for hierarchies of coupled systems."""

from typing import Annotated

import typer

from .common import Json, Name, Through, app, open_catalog, plain, print_json, print_table


@app.command()
def plan(
    context: typer.Context, name: Name, through: Through = None, as_json: Json = False
) -> None:
    """List the orders and initial values that a quantity needs, and what of them is missing."""
    found = open_catalog(context)[name].plan(through)
    records = found.pop("results")
    if as_json:
        print_json(records, **found)
        return
    print_table(
        ("integral", "block", "order", "stored", "status", "initial values"),
        (
            (
                *(record[key] for key in ("name", "block", "order", "stored_through", "status")),
                ", ".join(
                    f"{v['value']} through ep^{v['order']} ({v['status']})"
                    for v in record["initial_values"]
                )
                or None,
            )
            for record in records
        ),
    )
    print(f"initial values needed: {found['initial_values_needed']}")
    print(plain(f"missing: {'; '.join(found['missing']) or 'nothing'}"))


@app.command()
def uncouple(
    context: typer.Context,
    name: Name,
    unknown: Annotated[
        str | None, typer.Option(help="By default the cheapest one of the last block.")
    ] = None,
    method: Annotated[str, typer.Option(help="gauss or cyclic.")] = "gauss",
    at_ep_zero: Annotated[
        bool, typer.Option("--at-ep-zero", help="Uncouple the system at ep = 0 only.")
    ] = False,
    remove_common_factor: Annotated[
        bool,
        typer.Option(
            "--remove-common-factor", help="Divide by the polynomial in x that the left side has."
        ),
    ] = False,
    as_json: Json = False,
) -> None:
    """Print a scalar equation for one unknown of a coupled system."""
    quantity = open_catalog(context)[name]
    result = quantity.uncouple(
        unknown, method=method, at_ep_zero=at_ep_zero, remove_common_factor=remove_common_factor
    )
    if as_json:
        print_json([result])
        return
    print(f"(* The recurrence of {result['unknown']} has order {result['recurrence_order']} *)")
    for alias, label in result["given"].items():
        print(f"(* {alias} is the explicit part of {label} *)")
    print(f"left = {result['left']};\nright = {result['right']};")
    for other, equation in result["others"].items():
        print(f"equation{other} = {equation} == 0;")
