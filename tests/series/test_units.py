import pytest

from wattpool.common.errors import InputError


def half_hours(heading, values, above=""):
    rows = (f"2024-01-15 {index // 2:02}:{index % 2 * 30:02};{value}\n" for index, value in enumerate(values))
    return f"{above}time;{heading}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("heading", "wanted", "value"),
    [
        ("load", "kW", 50),
        ("Load [W]", "kW", 0.05),
        ("power_w", "kW", 0.05),
        ("Load (MW)", "kW", 50_000),
        ("Load / kWh", "kW", 100),
        ("Consumo_kWh", "kW", 100),
        ("EnergyWh", "kW", 0.1),
        ("KWH/hh (per half hour)", "kW", 100),
        ("flat_c_kwh", "kW", 100),
        ("Tariff 1 feed-in (kWh)", "kW", 100),
        ("Generated kWh", "kW", 100),
        ("pv_5kw", "kW", 50),
        ("pv 5 kWp", "kW", 50),
        ("PV (10 kW)", "kW", 50),
        ("Load (kWh/day)", "kW", 50 / 24),
        ("load_kwh_per_year", "kW", 50 / 8760),
        ("Verbrauch in Wattstunden", "kW", 0.1),
        ("Energy (kilowatt-hours)", "kW", 100),
        ("act_pwr_w_avg", "kW", 0.05),
        ("PV [W/kW]", "kW", 0.05),
        ("price_cents", "per kWh", 0.5),
        ("Unit rate (p)", "per kWh", 0.5),
        ("Level (MWh)", "kWh", 50_000),
        ("Preis [€/MWh] Original", "per kWh", 0.05),
        ("price in ct/kWh", "per kWh", 0.5),
        ("Unit rate (p/kWh)", "per kWh", 0.5),
        ("Pris (öre/kWh)", "per kWh", 0.5),
        ("price_eur_per_mwh", "per kWh", 0.05),
        ("price_ct_kwh", "per kWh", 0.5),
        ("price_mwh", "per kWh", 0.05),
        ("LMP ($/MWh)", "per kWh", 0.05),
        ("import_per_kwh", "per kWh", 50),
        ("Air (°F)", "degC", 10),
        ("Air [K]", "degC", -223.15),
        ("wind_speed (km/h)", "m/s", 50 / 3.6),
        ("GHI (Wh/m²)", "W/m2", 100),
        ("ghi_w_m2", "W/m2", 50),
        ("Intensity gCO₂eq/kWh", "kg/kWh", 0.05),
        ("co2_g_per_kwh", "kg/kWh", 0.05),
        ("Share (%)", "", 0.5),
    ],
)
def test_unit_in_the_heading(read, heading, wanted, value):
    assert read(half_hours(heading, [40, 60]), wanted, steps=1) == pytest.approx([value])


@pytest.mark.parametrize(
    "content",
    [
        half_hours("load", [500, 1500], above="Unit: W\n"),
        half_hours("load", [500, 1500], above="Meter;Unite;Type\n12;W;x\n"),
        half_hours("load", [250, 750], above="All values in Wh\n"),
        half_hours("load", [500, 1500]) + "\nload: mean power (W)\n",
        half_hours("load\n;[W]", [500, 1500]),
        half_hours("load;unit", ["500;W", "1,5;kW"]),
        half_hours("MPRN;load;type", [f"10000000000;{wh};Active Import (Wh)" for wh in (250, 750)]),
        half_hours("load", ["500 W", "1500 W"]),
    ],
)
def test_unit_stated_elsewhere(read, content):
    assert read(content, steps=1) == pytest.approx([1])


@pytest.mark.parametrize("heading", ["Load [0.1 kWh]", "Load (x1000 kWh)", "kW x 10", "Current (A)", "Cost (EUR)"])
def test_a_factor_or_another_quantity_needs_a_unit(read, heading):
    with pytest.raises(InputError, match="set `unit`"):
        read(half_hours(heading, [1, 1]), steps=1)
    assert read(None, steps=1, unit="kWh", scale=0.1) == pytest.approx([0.2])


def test_a_daily_energy_is_kept_on_the_day_that_has_23_hours(read):
    days = "date,kWh/day\n2024-03-30,24\n2024-03-31,23\n2024-04-01,24\n"
    assert read(days, start="2024-03-31", steps=23) == pytest.approx([1] * 23)


def test_a_register_that_runs_out_of_digits_loses_nothing(read):
    readings = [(99_990.5 + 2 * number) % 100_000 for number in range(13)]
    assert read(half_hours("Reading (kWh)", readings), steps=6, cumulative=True) == pytest.approx([4] * 6)


def test_what_is_assumed_or_overruled_is_noted(read):
    assert read(half_hours("load", [1, 1]), steps=1) == [1]
    assert "taken as kW" in read.notes
    assert read(half_hours("load [kW]", [1, 1]), steps=1, unit="kWh") == [2]
    assert "in kW, but it is read in kWh" in read.notes


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (half_hours("Price [EUR/MWh]", [1, 1]), {}, "is in EUR/MWh, but this key takes W, kW"),
        (half_hours("Reactive (kvarh)", [1, 1]), {}, "is in kvarh"),
        (half_hours("gas;unit", ["1;therms", "1;therms"]), {}, "is in therms"),
        (half_hours("load", [1, 1]), {"unit": "horses"}, "unknown `unit` 'horses'"),
        (half_hours("load", [1e308, 1e308]), {"unit": "MW"}, "too large"),
        (half_hours("load", range(9000, 9010)), {}, "register.*`unit`"),
        (half_hours("load [kWh]", [n * n for n in range(20)]), {}, "set `cumulative`"),
    ],
)
def test_wrong_or_doubtful_unit_is_refused(read, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, steps=1, **keys)


@pytest.mark.parametrize(
    ("readings", "kw"),
    [
        ([900, 901, 902, 903, 904, 905, 906], [2, 2, 2]),
        ([900, 901, 902, 880, 904, 905, 906], [2, 2, 2]),
        ([900, 901, 0, 0, 904, 905, 906], [2, 2, 2]),
        ([900, 901, 902, 99999, 904, 905, 906], [2, 2, 2]),
        ([900, 901, "unavailable", 903, 904, 905, 906], [2, 2, 2]),
        ([900, 901, 902, 1, 2, 3, 4], [2, 2, 2]),
        ([0, 1, 2, 3, 1, 2, 3], [2, 2, 2]),
        ([0, 2, 4, 0, 1, 2, 5], [4, 1, 4]),
    ],
)
def test_register_with_dips_spikes_and_resets(read, readings, kw):
    assert read(half_hours("meter reading [kWh]", readings), cumulative=True) == pytest.approx(kw)


def test_register_is_recognised(read):
    assert read(half_hours("total [Wh]", range(9_000_000, 9_003_500, 500))) == pytest.approx([1, 1, 1])
    assert "register that counts up" in read.notes


def test_replaced_meter_leaves_a_gap(read):
    content = half_hours("total [kWh]", [900, 901, 902, 300, 301, 302, 303])
    with pytest.raises(InputError, match="no value for 2024-01-15 01:00 to 2024-01-15 01:30"):
        read(content, cumulative=True)
    assert read(content, cumulative=True, fill="hold") == [2, 2, 2]


def test_wholesale_prices_that_name_only_their_currency_need_a_unit(read):
    with pytest.raises(InputError, match="`per MWh`"):
        read(half_hours("SpotPriceEUR", [80, 90]), "per kWh", steps=1)
    assert read(None, "per kWh", steps=1, unit="per MWh") == pytest.approx([0.085])
    assert read(half_hours("price_jpy", [30, 30]), "per kWh", steps=1) == [30]


def test_a_price_in_crowns_with_no_unit_is_not_taken_per_kwh_if_high(read):
    with pytest.raises(InputError, match="is high for a kWh"):
        read("SpotPriceDKK\n745\n700\n650\n", "per kWh")
    assert read("SpotPriceDKK\n4\n5\n6\n", "per kWh") == [4, 5, 6]
