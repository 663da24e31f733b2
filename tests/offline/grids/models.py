"""One stable ocean on a sloping floor, as each of many models would write it.

Each function returns the datasets of its files, and the true depth of each cell (NaN on land).
"""

import numpy as np
import xarray as xr

DZ = np.array([10.0, 20, 40, 80, 160, 320])
FACES = np.r_[0, DZ.cumsum()]
Z = FACES[:-1] + DZ / 2
LON, LAT = np.meshgrid([-40.0, -38, -36, -34], [50.0, 52, 54])
FLOOR = np.array([[0, 60, 130, 630], [250, 630, 500, 630], [630, 630, 630, 400.0]])
AREA = 1e10 * (1 + np.arange(12.0).reshape(3, 4))

# Flat levels with partial cells.
H = np.clip(FLOOR - FACES[:-1, None, None], 0, DZ[:, None, None])
WET = H > 0
PARTIAL = np.where(WET, FACES[:-1, None, None] + H / 2, np.nan)
WHOLE = np.where(WET, Z[:, None, None], np.nan)
# Layers that shrink with the column.
LAYERS = DZ[:, None, None] * FLOOR / 630
SHRUNK = np.where(FLOOR > 0, Z[:, None, None] * FLOOR / 630, np.nan)


def theta(depth):
    return 4 + 12 * np.exp(-depth / 200)


def salt(depth):
    return 34.6 + 0.8 * np.exp(-depth / 300)


def water(depth, dims, names, land=(10.0, 35.0), attrs=({}, {}), flat=False):
    """Unless told otherwise, land holds values that could be water."""
    fields = {}
    for name, profile, fill, more in zip(names, (theta, salt), land, attrs, strict=True):
        values = np.where(np.isnan(depth), fill, profile(depth))
        fields[name] = (dims, (cells(values) if flat else values)[None], more)
    return fields


def cells(values):
    return values.reshape(*values.shape[:-2], -1)


def days(name, value=15.0):
    return (name, [value], {"units": "days since 2000-01-01"})


M, NORTH, EAST = {"units": "m"}, {"units": "degrees_north"}, {"units": "degrees_east"}
CELSIUS = ({"units": "degC"}, {"units": "psu"})


def nemo():
    dims, yx = ("time_counter", "deptht", "y", "x"), ("y", "x")
    data = xr.Dataset(
        water(PARTIAL, dims, ("votemper", "vosaline"), attrs=CELSIUS),
        {
            "time_counter": days("time_counter"),
            "deptht": ("deptht", Z, M | {"positive": "down"}),
            "nav_lat": (yx, LAT, NORTH),
            "nav_lon": (yx, LON, EAST),
        },
    )
    full, top = ("t", "z", *yx), ("t", *yx)
    e3t = np.where(WET, H, DZ[:, None, None])[None]
    mesh = {"tmask": (full, WET[None].astype("i1")), "umask": (full, 0 * WET[None])}
    mesh |= {"e3u_0": (full, e3t / 2), "e3t_0": (full, e3t), "nav_lev": ("z", Z)}
    mesh |= {"e1t": (top, AREA[None] / 1e5), "e2t": (top, 1e5 + 0 * AREA[None])}
    mesh |= {"gphit": (top, LAT[None]), "gphiv": (top, LAT[None] + 1), "glamt": (top, LON[None])}
    return [data, xr.Dataset(mesh | {"time_counter": ("t", [0.0])})], PARTIAL


def mom6():
    dims, yx = ("time", "zl", "yh", "xh"), ("yh", "xh")
    data = xr.Dataset(
        water(PARTIAL, dims, ("temp", "salt"), attrs=CELSIUS)
        | {"h": (dims, np.maximum(H, 1e-3)[None], M | {"long_name": "Layer Thickness"})},
        {
            "time": days("time"),
            "zl": ("zl", 1025.0 + np.arange(6), {"units": "kg m-3", "cartesian_axis": "Z"}),
            "yh": ("yh", [40.0, 45, 50], NORTH),
            "xh": ("xh", [0.0, 2, 4, 6], EAST),
        },
    )
    static = {"geolat": (yx, LAT, NORTH), "geolon": (yx, LON, EAST), "wet": (yx, 1.0 * WET[0])}
    static |= {"areacello": (yx, AREA, {"units": "m2"}), "deptho": (yx, FLOOR, M)}
    return [data, xr.Dataset(static, {"yh": data.yh, "xh": data.xh})], PARTIAL


def mitgcm():
    dims, zyx = ("T", "Zmd000006", "Y", "X"), ("Z", "Y", "X")
    place = {"X": ("X", LON[0], EAST), "Y": ("Y", LAT[:, 0], NORTH)}
    attrs = ({"units": "degC"}, {"units": "g/kg"})
    data = xr.Dataset(water(PARTIAL, dims, ("THETA", "SALT"), attrs=attrs), place)
    up = {"units": "meters", "positive": "up"}
    grid = xr.Dataset(
        {
            "RL": ("Zl", -FACES[:-1], M),
            "HFacC": (zyx, H / DZ[:, None, None]),
            "drF": ("Z", DZ),
            "rA": (zyx[1:], AREA, {"units": "m^2"}),
            "Depth": (zyx[1:], FLOOR, M),
        },
        place | {"Zl": ("Zl", -FACES[:-1], up), "Z": ("Z", -Z, up), "Zp1": ("Zp1", -FACES, up)},
    )
    return [data, grid], PARTIAL


def mpas():
    dims, mean = ("Time", "nVertLevels", "nCells"), "timeMonthly_avg_"
    names = [f"{mean}activeTracers_{name}" for name in ("temperature", "salinity")]
    attrs = ({"units": "degrees Celsius"}, {"units": "grams salt per kilogram seawater"})
    data = xr.Dataset(
        water(PARTIAL, dims, names, attrs=attrs, flat=True)
        | {f"{mean}layerThickness": (dims, cells(np.where(WET, H, -1e34))[None], M)}
        | {"xtime_startMonthly": ("Time", np.array([b"0005-02-01_00:00:00"]))}
    )
    mesh = {"latCell": np.radians(LAT), "lonCell": np.radians(LON), "areaCell": AREA}
    mesh |= {"maxLevelCell": WET.sum(axis=0), "bottomDepth": FLOOR, "landIceMask": 0 * FLOOR}
    mesh = {name: ("nCells", cells(x)) for name, x in mesh.items()}
    mesh["refBottomDepth"] = ("nVertLevels", FACES[1:], M)
    return [data.transpose("Time", "nCells", ...), xr.Dataset(mesh)], PARTIAL


def fesom():
    dims, attrs = ("time", "nz1", "nod2"), ({"units": "C", "description": "temperature"}, {})
    axes = {"time": days("time"), "nz1": ("nz1", Z, M | {"positive": "down", "axis": "Z"})}
    data = xr.Dataset(water(WHOLE, dims, ("temp", "salt"), attrs=attrs, flat=True), axes)
    mesh = xr.Dataset(
        {
            "nlevels_nod2D": ("nod_n", cells(WET.sum(axis=0) + 1)),
            "nod_area": (("nz", "nod_n"), cells(AREA) * np.ones((7, 1))),
            "lat": ("nod_n", cells(LAT), NORTH),
            "lon": ("nod_n", cells(LON), EAST),
        },
        {"nz": -FACES},
    )
    return [data[["temp"]], data[["salt"]], mesh], WHOLE


def icon():
    dims, radians = ("time", "depth", "ncells"), {"units": "radian"}
    axes = {"time": days("time"), "depth": ("depth", Z, M | {"axis": "Z"})}
    fields = water(WHOLE, dims, ("to", "so"), (0, 0), ({"units": "deg C"}, {"units": "psu"}), True)
    grid = {"cell_area": ("cell", cells(AREA), {"units": "m2"})}
    for name, values in (("lat", LAT), ("lon", LON)):
        grid[f"c{name}"] = ("cell", cells(np.radians(values)), radians)
        grid[f"v{name}"] = ("vertex", np.zeros(9), radians)
    return [xr.Dataset(fields, axes), xr.Dataset(grid)], WHOLE


def pop():
    dims, cm = ("time", "z_t", "nlat", "nlon"), {"units": "centimeters"}
    attrs = ({"units": "degC"}, {"units": "gram/kilogram"})
    surface = {"KMT": (WET.sum(axis=0), {}), "TAREA": (AREA * 1e4, {"units": "centimeter^2"})}
    surface |= {"ULAT": (LAT + 1.5, NORTH), "TLAT": (LAT, NORTH), "TLONG": (LON, EAST)}
    data = xr.Dataset(
        water(WHOLE, dims, ("TEMP", "SALT"), attrs=attrs)
        | {name: (dims[2:], *rest) for name, rest in surface.items()}
        | {"dz": ("z_t", 100 * DZ, cm)},
        {"time": days("time"), "z_t": ("z_t", 100 * Z, cm), "z_w": ("z_w", 100 * FACES[:-1], cm)},
    )
    return [data], WHOLE


def hycom():
    dims = ("MT", "Layer", "Y", "X")
    data = xr.Dataset(
        water(SHRUNK, dims, ("temperature", "salinity"), (np.nan, np.nan), CELSIUS)
        | {"thknss": (dims, 9806 * LAYERS[None], {"units": "Pa"})},
        {
            "MT": days("MT"),
            "Layer": ("Layer", np.arange(1, 7), {"units": "layer", "positive": "down"}),
            "Latitude": (dims[2:], LAT, NORTH),
            "Longitude": (dims[2:], LON, EAST),
        },
    )
    return [data], SHRUNK


def cmip():
    dims = ("time", "lev", "j", "i")
    axes = {"time": days("time"), "lev": ("lev", Z, M | {"axis": "Z", "bounds": "lev_bnds"})}
    axes |= {"latitude": (dims[2:], LAT, NORTH), "longitude": (dims[2:], LON, EAST)}
    ds = xr.Dataset(
        water(SHRUNK, dims, ("thetao", "so"), (np.nan, np.nan), CELSIUS)
        | {"thkcello": (dims, LAYERS[None], M | {"standard_name": "cell_thickness"})}
        | {"areacello": (dims[2:], AREA, {"units": "m2"})},
        axes,
        {"variant_label": "r1i1p1f1"},
    )
    return [ds[[name]] for name in ds.data_vars], SHRUNK


def croco():
    """Its stretching is in global attributes, and its levels count from the floor."""
    dims, s, hc = ("time", "s_rho", "eta_rho", "xi_rho"), -Z[::-1] / 630, 50.0
    C = -(s**2)
    h, zeta = np.maximum(FLOOR, 5), 0.1 * (LAT - 52)
    z = zeta + (zeta + h) * (hc * s[:, None, None] + h * C[:, None, None]) / (hc + h)
    depth = np.where(FLOOR > 0, -z, np.nan)
    data = xr.Dataset(
        water(depth, dims, ("temp", "salt"), attrs=({"units": "Celsius"}, {"units": "PSU"}))
        | {"zeta": (("time", *dims[2:]), zeta[None], M), "scrum_time": ("time", [60.0])},
        {"s_rho": np.arange(1.0, 7)},
        {"sc_r": s, "Cs_r": C, "hc": hc, "VertCoordType": "NEW"},
    )
    grid = {"h": h, "mask_rho": 1.0 * WET[0], "lat_rho": LAT, "lon_rho": LON}
    grid |= {"pm": 1e5 / AREA, "pn": 1e-5 + 0 * AREA}
    return [data, xr.Dataset({name: (dims[2:], x) for name, x in grid.items()})], depth[::-1]


def fvcom():
    sigma = {"standard_name": "ocean_sigma/general_coordinate", "positive": "up"}
    sigma["formula_terms"] = "sigma: siglay eta: zeta depth: h"
    dims = ("time", "siglay", "node")
    data = xr.Dataset(
        water(SHRUNK, dims, ("temp", "salinity"), (np.nan, np.nan), CELSIUS, flat=True)
        | {"h": ("node", cells(FLOOR), M), "zeta": (dims[::2], np.zeros((1, 12)), M)}
        | {"lat": ("node", cells(LAT), NORTH), "lon": ("node", cells(LON), EAST)},
        {"time": days("time"), "siglay": (dims[1:], -Z[:, None] / 630 * np.ones(12), sigma)},
    )
    return [data], SHRUNK


MODELS = (nemo, mom6, mitgcm, mpas, fesom, icon, pop, hycom, cmip, croco, fvcom)


def save(datasets, folder):
    paths = [folder / f"file{i}.nc" for i in range(len(datasets))]
    for ds, path in zip(datasets, paths, strict=True):
        ds.to_netcdf(path)
    return paths
