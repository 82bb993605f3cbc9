"""This project's own layout (H, gain, H_hat, error_cov, serving), and arrays with named axes."""

import re
from dataclasses import replace

import numpy as np

from channel_data.archive import COMPANIONS, Archive, Array, Value, Variable
from channel_data.channels import Channels, real_values, serving_flags
from channel_data.gain_units import to_gain_db
from channel_data.layouts.axes import arrange, expansions, fit, parse_axes, squeezed
from channel_data.reading import Reading, listing
from fronthaul.errors import InvalidInput

_NUMBERED = re.compile(r"(H|H_hat|error_cov|covariance|gain|serving)_?([0-9]{1,6})")
_MAIN = ("H_hat", "H", "covariance", "gain")
_SHAPED_LIKE_IT = ("gain", "serving", "D", "error_cov")


def read_native(archive: Archive, reading: Reading) -> Channels:
    """The channels or gains of an archive, with the companions that it holds for them."""
    archive = _grouped(archive)
    name: str = reading.option("variable") or _main_variable(archive)
    value, axes = archive.numbers(name), reading.option("axes")
    roles = parse_axes(axes) if axes is not None else None
    used = {name}
    if name == "covariance" and roles is None:
        channels = Channels(covariance=_covariances(value, reading))
        reading.notes.append("covariance (L, K, N, N)")
    elif _is_gain_table(name, value, roles):
        channels = _gain_table(archive, name, roles, reading)
    else:
        samples = _samples(archive, name, roles, reading)
        channels = Channels(samples=samples)
        reading.notes.append(f"{name} as ({', '.join(roles or 'LSNK')})")
        if "error_cov" in archive and name != "H" and (name == "H_hat" or "H_hat" not in archive):
            channels = replace(channels, error_cov=_error_cov(archive, samples))
            reading.notes.append("estimates with error_cov")
            used |= {"error_cov", "H"}
    return with_companions(channels, archive, used, reading)


def with_companions(
    channels: Channels, archive: Archive, used: set[str], reading: Reading
) -> Channels:
    """Add the gains, clusters and labels that lie beside the variables in `used`."""
    foreign = [name for name in ("gain", "D") if _is_foreign(name, channels, archive, used)]
    if foreign:
        reading.warnings.append(
            f"Not used: {listing(foreign)}. Beside the channels, gain must be (L, K) = "
            f"{channels.shape}, and D zeros and ones of that shape."
        )
    if "gain" in archive and "gain" not in foreign and not channels.is_table:
        gain = real_values(fit(archive.array("gain"), channels.shape, "gain", "(L, K)"), "gain")
        channels = replace(channels, gain_db=to_gain_db(gain, ["linear"], reading))
    if name := next(
        (name for name in ("serving", "D") if name in archive and name not in foreign), None
    ):
        serving = fit(archive.array(name), channels.shape, name, "(L, K)")
        channels = replace(channels, serving=serving_flags(serving, name))
        reading.notes.append(f"clusters from {name}")
    known = {archive.full_name(name) for name in (*used, *COMPANIONS) if name in archive}
    ignored = [name for name in archive.arrays() if name not in known]
    if ignored and reading.options.variable is None:
        reading.warnings.append(f"These variables are not used: {listing(ignored)}.")
    return replace(channels, ap_names=archive.names("ap_names"), ue_ids=archive.names("ue_ids"))


def _is_foreign(name: str, channels: Channels, archive: Archive, used: set[str]) -> bool:
    """Whether a workspace means something else by a name, such as antenna gain or distances."""
    if name not in archive or name in used:
        return False
    shape = archive.shape(name)
    if name == "gain":
        return shape is not None and not squeezed(shape) and channels.shape != (1, 1)
    return not np.isin(archive.array(name), (0, 1)).all()


def same_ues(samples: list[Array], name: str) -> list[Array]:
    """Per-AP arrays (S, N, K), once it is clear that they agree on K."""
    for ap, part in enumerate(samples):
        if part.shape[2] != samples[0].shape[2]:
            raise InvalidInput(
                f"AP {ap}: {name} has {part.shape[2]} UEs, but {samples[0].shape[2]} at AP 0. "
                "Every AP needs the same UEs, with zeros where there is no path."
            )
    return samples


def _grouped(archive: Archive) -> Archive:
    """Make one list of H_0, H_1 and so on."""
    groups: dict[str, dict[int, str]] = {}
    for name in archive.variables:
        if (match := _NUMBERED.fullmatch(name)) and match[1] not in archive:
            groups.setdefault(match[1], {})[int(match[2])] = name
    variables = dict(archive.variables)
    for stem, members in groups.items():
        names = [members[number] for number in sorted(members)]
        # With 4 axes each is a whole network, as in H1 and H2 from two experiments.
        if len(names) > 1 and all(len(archive.shape(name) or ()) < 4 for name in names):
            variables[stem] = Variable.of([archive.array(name) for name in names])
    grouped = {name for stem in groups if stem in variables for name in groups[stem].values()}
    if not grouped:
        return archive
    kept = {name: variable for name, variable in variables.items() if name not in grouped}
    return Archive(archive.format, kept, archive.from_matlab)


def _main_variable(archive: Archive) -> str:
    if "H_hat" in archive and "error_cov" not in archive:
        raise InvalidInput(
            "H_hat needs error_cov (L, K, N, N). To take it as exact, pass --variable H_hat."
        )
    if "error_cov" in archive and "H_hat" not in archive:
        raise InvalidInput(
            "error_cov needs the estimates as H_hat. To take H as exact, pass --variable H."
        )
    name = next((name for name in _MAIN if name in archive), None)
    channels_too = any(len(archive.shape(other) or "list") > 2 for other in archive.arrays())
    if name is None or (name == "gain" and channels_too and archive.arrays() != ["gain"]):
        return archive.only_array()
    return name


def _is_gain_table(name: str, value: Value, roles: list[str] | None) -> bool:
    if name in ("H", "H_hat"):
        return False
    if roles is not None:
        return not isinstance(value, list) and set(roles) <= {"ap", "ue", "setup", "1"}
    if isinstance(value, list):
        return name == "gain"
    return name == "gain" or (value.ndim <= 2 and value.dtype.kind != "c")


def _gain_table(archive: Archive, name: str, roles: list[str] | None, reading: Reading) -> Channels:
    values = real_values(archive.array(name), name)
    if roles is None and values.size > 1 and values.ndim != 2:
        raise InvalidInput(
            f"{name} has shape {values.shape}, but gains are (L, K). "
            "Name its axes with --axes, from ap, ue and setup."
        )
    if roles is None:
        roles = ["ue", "ap"] if reading.option("transpose") else ["ap", "ue"]
        values = values.reshape(1, 1) if values.size == 1 else values
    table = arrange(values, roles, name, reading, from_matlab=archive.from_matlab)[:, 0, 0, :]
    reading.notes.append(f"{name} as ({', '.join(roles)})")
    # Only this project's own files promise that `gain` is linear.
    promised = name == "gain" and archive.format in ("NumPy .npz", "arrays") and table.min() >= 0
    captions = [name, "linear" if promised and not reading.options.path_loss else ""]
    return Channels(gain_db=to_gain_db(table, captions, reading))


def _samples(archive: Archive, name: str, roles: list[str] | None, reading: Reading) -> list[Array]:
    value, from_matlab = archive.numbers(name), archive.from_matlab
    if isinstance(value, list):
        if roles is not None and {"ap", "ap*antenna"} & set(roles):
            raise InvalidInput(f"{name} is one array per AP, so leave ap out of --axes.")
        if roles is None:
            ues = {part.shape[2] for part in value if part.ndim == 3}
            value = [_with_antenna_axis(part, ues) for part in value]
        roles = roles or ["sample", "antenna", "ue"]
        parts = [arrange(part, roles, name, reading, from_matlab=from_matlab)[0] for part in value]
        samples = same_ues(parts, name)
    elif roles is not None:
        samples = list(arrange(value, roles, name, reading, from_matlab=from_matlab))
    else:
        samples = list(value.reshape(_full_shape(archive, name, value.shape, reading)))
    if all(part.dtype.kind != "c" for part in samples):
        reading.warnings.append(f"{name} is real. Channels are complex: was a part lost?")
    return samples


def _with_antenna_axis(part: Array, ues: set[int]) -> Array:
    """A single-antenna AP's (S, K) among APs that have all three axes."""
    return part[:, None, :] if part.ndim == 2 and {part.shape[1]} == ues else part


def _full_shape(
    archive: Archive, name: str, shape: tuple[int, ...], reading: Reading
) -> tuple[int, ...]:
    """(L, S, N, K) of an array that may have lost axes of length 1, if only one fits."""
    if len(shape) == 4:
        if shape[1] < max(shape) and not any(other in archive for other in _SHAPED_LIKE_IT):
            reading.warnings.append(
                "{} is read as {} APs, {} samples, {} antennas and {} UEs, though samples are "
                "usually the most. If that is wrong, pass --axes or --layout.".format(name, *shape)
            )
        return shape
    shapes = expansions(shape, [None] * 4) if len(shape) < 4 else []
    for other in _SHAPED_LIKE_IT:
        if other in archive and (found := archive.shape(other)) is not None:
            shapes = [full for full in shapes if squeezed(found) == _companion_shape(other, full)]
            if len(found) == 2 and other != "error_cov":
                shapes = [full for full in shapes if (full[0], full[3]) == found] or shapes
    if reading.one_ap and len(shape) == 3 and (1, *shape) in shapes:
        return (1, *shape)
    shapes = [full for full in shapes if full[1] > 1] or shapes
    if reading.one_ap:
        shapes = [full for full in shapes if full[0] == 1] or shapes
    if len(shapes) > 1 and reading.antennas == 1 and len(squeezed(shape)) == 3:
        shapes = [full for full in shapes if full[2] == 1] or shapes
    if len(shapes) == 1:
        return shapes[0]
    hint = {
        3: "--axes ap,sample,ue for single antennas, or --layout textbook for (L·N, S, K)",
        5: "--layout deepmimo",
        **dict.fromkeys((6, 7, 8), "--layout sionna"),
    }.get(len(shape), "--axes sample,ue")
    raise InvalidInput(
        f"{name} has shape {shape}, not the 4 axes (L, S, N, K) of APs, samples, antennas and "
        f"UEs. Name its axes with --axes or its layout with --layout, for example {hint}."
    )


def _companion_shape(name: str, full: tuple[int, ...]) -> tuple[int, ...]:
    aps, _, antennas, ues = full
    return squeezed((aps, ues, antennas, antennas) if name == "error_cov" else (aps, ues))


def _error_cov(archive: Archive, samples: list[Array]) -> list[Array]:
    value = archive.numbers("error_cov")
    shapes = [(part.shape[2], part.shape[1], part.shape[1]) for part in samples]
    if not isinstance(value, list):
        return list(fit(value, (len(samples), *shapes[0]), "error_cov", "(L, K, N, N)"))
    if len(value) != len(samples):
        raise InvalidInput(f"error_cov has {len(value)} APs, but H_hat has {len(samples)}.")
    return [
        fit(part, shape, f"error_cov of AP {ap}", "(K, N, N)")
        for ap, (part, shape) in enumerate(zip(value, shapes, strict=True))
    ]


def _covariances(value: Value, reading: Reading) -> list[Array]:
    if not isinstance(value, list):
        value = [value] if value.ndim == 3 and reading.one_ap else list(np.atleast_1d(value))
    for ap, part in enumerate(value):
        if part.ndim != 3 or part.shape != (len(value[0]), part.shape[1], part.shape[1]):
            raise InvalidInput(f"AP {ap}: covariance has shape {part.shape}, not (K, N, N).")
    return value
