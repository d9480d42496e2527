// The headline figures and the charts. Each appears if the cube has what it needs.
const d = report.details;
const BLUE = "#2563a8", RED = "#c8402f", GREY = "#7b8796", GREEN = "#2e8b6a";
const amount = (x) => Number.isNaN(x) ? "n/a" : (x + 0).toLocaleString("en", Math.abs(x) < 1000 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 });
const percent = (x) => `${+(100 * x).toPrecision(6)}%`;
const line = (x, y, name, more = {}) => ({ x, y, name: literal(name), mode: "lines", ...more });
const bars = (x, y, name, more = {}) => ({ type: "bar", x: x.map(literal), y, name: literal(name), ...more });
const axes = (x, y, moreX = {}, moreY = {}) => ({ xaxis: { title: { text: x }, automargin: true, ...moreX }, yaxis: { title: { text: y }, automargin: true, ...moreY } });
const CATEGORY = { type: "category" }, PERCENT = { tickformat: ".1%" }, money = literal(report.money);
const hasCollateral = () => has(d["exposure/collateralised_ee"]);
const years = () => cut(d.years, ["step"]);
const hasSeveralCurrencies = Boolean(report.models);
const base = hasSeveralCurrencies ? Object.keys(report.models)[0] : null;
const isForeign = () => picked.get("currency") !== base;
const isOfOneCurrency = (array, across) => array.dims.includes("currency") && across !== "currency";
const named = (text, array, across) => isOfOneCurrency(array, across) ? `${text}: ${picked.get("currency")}` : text;
const signed = (title) => ({ type: "heatmap", zmid: 0, colorscale: [[0, RED], [0.5, "#fafafa"], [1, BLUE]], colorbar: { thickness: 10, title: { text: title } } });

function headlines() {
  const book = picked.get("book"), set = picked.get("netting_set"), horizon = picked.get("horizon");
  const tail = `${horizon}, ${percent(picked.get("level"))}`;
  return [
    ["npv", `NPV of ${book}`, cut],
    ["risk/parallel_dv01", "DV01, +1 bp", cut],
    ["risk/fx_delta", "FX delta, +1%", cut],
    ["shocks/pnl", `Worst P&L on the ${horizon} grid`, (a) => Math.min(...cut(a, ["eps1", "eps2"]).flat())],
    ["risk/var", `Model VaR, ${tail}`, cut],
    ["risk/es", `Model ES, ${tail}`, cut],
    ["peak_ee", `Peak EE of ${set}${hasCollateral() ? ", net of collateral" : ""}`, cut],
    ["xva/cva", `CVA of ${set}`, cut],
  ].filter(([name]) => has(d[name]) && (name !== "risk/fx_delta" || isForeign())).map(([name, caption, value]) => [named(caption, d[name]), amount(value(d[name])) + (hasSeveralCurrencies ? ` ${base}` : "")]);
}

function pnlMap(pnl) {
  const [eps1, eps2] = ["eps1", "eps2"].map((dim) => labels(pnl, dim)), z = cut(pnl, ["eps2", "eps1"]);
  if (eps2.length === 1) return [[line(eps1, z[0], "P&L")], axes("eps1", money)];
  return [[{ x: eps1, y: eps2, z, ...signed(money) }], axes("eps1", "eps2")];
}

function taylorErrors(bound) {
  const orders = labels(bound, "order"), kind = cut(d["shocks/bound_is_proven"]) ? "proven" : "measured";
  const traces = [
    line(orders, cut(bound, ["order"]), `${kind} bound`, { mode: "lines+markers" }),
    line(orders, cut(d.taylor_error, ["order"]), "worst error on the grid", { mode: "markers", marker: { symbol: "x", size: 9 } }),
  ];
  return [traces, axes("order", money, { tickvals: orders }, { type: "log", exponentformat: "power" })];
}

function shockedCurves(rates) {
  const traces = labels(rates, "eps1").flatMap((eps1) => labels(rates, "eps2").map((eps2) =>
    line(labels(rates, "tenor"), cut(rates, ["tenor"], { eps1, eps2 }), `(${eps1}, ${eps2})`, { line: { width: eps1 || eps2 ? 1 : 3 } })));
  return [traces, axes("tenor", "zero rate", CATEGORY, PERCENT)];
}

function fan(rates, title, format) {
  const levels = labels(rates, "quantile"), at = (quantile) => cut(rates, ["step"], { quantile });
  const bands = [0, 1, 2].flatMap((n) => [
    line(years(), at(levels[n]), percent(levels[n]), { line: { width: 0 }, showlegend: false }),
    line(years(), at(levels[6 - n]), `${percent(levels[n])} to ${percent(levels[6 - n])}`, { line: { width: 0 }, fill: "tonexty", fillcolor: `rgba(37,99,168,${0.12 + 0.08 * n})` }),
  ]);
  return [[...bands, line(years(), at(0.5), "median", { line: { color: BLUE } })], axes("years", title, {}, format)];
}

function exposure(ee) {
  const pfe = d["exposure/pfe"], margined = d["exposure/collateralised_ee"];
  const traces = [
    line(years(), cut(ee, ["step"]), "EE"),
    line(years(), cut(d["exposure/ene"], ["step"]).map((x) => -x), "-ENE"),
    ...labels(pfe, "quantile").map((quantile) => line(years(), cut(pfe, ["step"], { quantile }), `PFE ${percent(quantile)}`, { line: { dash: "dot" } })),
    ...(has(margined) ? [line(years(), cut(margined, ["step"]), "EE net of collateral")] : []),
  ];
  return [traces, axes("years", money)];
}

function ladder(dv01) {
  // A curve of another currency is 0 here.
  const own = filled(d["market/discount_factor"], "curve", ["tenor"]);
  const traces = labels(dv01, "curve").filter((curve) => !hasSeveralCurrencies || own.includes(curve)).map((curve) => bars(labels(dv01, "tenor"), cut(dv01, ["tenor"], { curve }), curve));
  return [traces, axes("tenor", `${money} per bp`, CATEGORY)];
}

function gainsAndLosses(array, dim, name, shown = labels(array, dim)) {
  const values = shown.map((label) => cut(array, [], { [dim]: label })), color = values.map((x) => (x < 0 ? RED : BLUE));
  return [[bars(shown, values, name, { marker: { color } })], axes("", money, CATEGORY)];
}

const stresses = (pnl) => gainsAndLosses(pnl, "scenario", "P&L");
const dv01ByCurrency = (dv01) => gainsAndLosses(dv01, "currency", "DV01");
const fxDelta = (delta) => gainsAndLosses(delta, "currency", "FX delta", labels(delta, "currency").filter((currency) => currency !== base));
const shortRateFan = (rates) => fan(rates, "short rate", PERCENT);
const exchangeRateFan = (rates) => fan(rates, literal(`${base} per ${picked.get("currency")}`), {});

function varThroughTime() {
  const s = report.series, tested = s["backtest/var"], dates = labels(s["risk/var"], "as_of");
  const methods = Object.entries({ model: "risk/var", historical: "risk/historical_var", scaled: "risk/scaled_var" }).filter(([, path]) => s[path]);
  const traces = methods.map(([method, path]) => line(dates, tested ? cut(tested, ["as_of"], { method }) : cut(s[path], ["as_of"]), `${method} VaR`));
  if (tested) {
    const losses = cut(s["backtest/realised_pnl"], ["as_of"]).map((x) => -x), hits = cut(s["backtest/exception"], ["as_of"], { method: "model" });
    traces.push(line(dates, losses.map((x, n) => (hits[n] ? NaN : x)), "realised loss", { mode: "markers", marker: { size: 3, color: GREY } }));
    traces.push(line(dates, losses.map((x, n) => (hits[n] ? x : NaN)), "exception to the model VaR", { mode: "markers", marker: { size: 6, color: RED } }));
  }
  return [traces, axes("", money)];
}

function backtestVerdict() {
  const hits = d["backtest/exceptions"];
  if (!has(hits)) return "The model's shocks are risk-neutral.";
  return labels(hits, "method").map((method) => {
    const [count, of, light] = ["exceptions", "observations", "traffic_light"].map((name) => cut(d[`backtest/${name}`], [], { method }));
    if (Number.isNaN(count)) return `${method}: no period yet`;
    return `${method}: ${count} of ${of}, ${["green", "yellow", "red"][light] ?? "no zone"}`;
  }).join("; ");
}

function varCaption() {
  const array = report.series["risk/var"], dates = labels(array, "as_of");
  const empty = dates.filter((date) => !has(array, "", date)).length;
  return backtestVerdict() + (empty ? ` (${picked.get("book")} has no trades on ${empty} of these ${dates.length} dates)` : "");
}

function fit(product) {
  return (market) => {
    const [rows, columns] = market.dims.slice(-2), model = d[`calibration/${product}_model_vol`];
    const y = filled(market, rows, [columns]), x = filled(market, columns, [rows]);
    const miss = (at) => 100 * (cut(model, [], at) / cut(market, [], at) - 1);
    const z = y.map((row) => x.map((column) => miss({ [rows]: row, [columns]: column })));
    if (!z.length) return null;
    return [[{ x, y, z, ...signed("%") }], axes(columns, rows, CATEGORY, CATEGORY)];
  };
}

function byTenor(dim, title, format) {
  return (array) => [
    filled(array, dim, ["tenor"]).map((label) => line(labels(array, "tenor"), cut(array, ["tenor"], { [dim]: label }), label)),
    { ...axes("tenor", title, CATEGORY, format), showlegend: true },
  ];
}

function adjustments(cva) {
  const sets = labels(cva, "netting_set"), across = (name) => cut(d[`xva/${name}`], ["netting_set"]);
  const traces = [bars(sets, across("cva"), "CVA", { error_y: { array: across("cva_stderr") } }), bars(sets, across("cva_independent"), "CVA if independent"), bars(sets, across("dva"), "DVA")];
  return [traces, axes("", money, CATEGORY)];
}

// Each has its array, title, caption and chart, and any dimension that it runs across. A chart that
// has nothing for the picked currency is null.
const PANELS = [
  [d["shocks/pnl"], "P&L under shocks", `Fully revalued at the horizon${hasSeveralCurrencies ? ", with the other currencies' rates still" : ""}.`, pnlMap],
  [d["shocks/domain_bound"], "Taylor error against order", "Over the whole grid.", taylorErrors],
  [d.zero_rate, "Shocked curves", "At the horizon, by (eps1, eps2).", shockedCurves],
  [d.fan, "Short-rate paths", "Quantiles of up to 2,048 risk-neutral paths.", shortRateFan],
  [d.fx_fan, "Exchange-rate paths", "Quantiles of up to 2,048 risk-neutral paths.", (rates) => isForeign() ? exchangeRateFan(rates) : null],
  [d["exposure/ee"], "Exposure", () => `Of the netting set; not discounted${hasCollateral() ? ", and before collateral unless marked" : ""}.`, exposure],
  [d["risk/dv01"], "DV01 ladder", "For +1 bp of zero rate.", ladder],
  [hasSeveralCurrencies && d["risk/parallel_dv01"], "DV01 by currency", "For +1 bp of each of its zero rates.", dv01ByCurrency, "currency"],
  [d["risk/fx_delta"], "FX delta", `For +1% of each currency's price in ${base}.`, fxDelta, "currency"],
  [d["risk/stress_pnl"], "Stresses", "Immediate change in value.", stresses],
  [report.series["risk/var"], "VaR through time", varCaption, varThroughTime],
  ...["swaption", "cap", "caplet"].map((product) => [d[`calibration/${product}_market_vol`], `Calibration to ${product}s`, "Model over market volatility, less 1.", fit(product)]),
  [d["credit/survival"], "Survival", "Stripped from CDS spreads.", byTenor("name", "probability", PERCENT)],
  [d["xva/cva"], "CVA and DVA", "With one standard error.", adjustments, "netting_set"],
  [d["market/discount_factor"], "Curves", "On the as-of date.", byTenor("curve", "discount factor", {})],
].filter(([array]) => array).map(([array, title, caption, chart, across]) => {
  const section = element(document.getElementById("panels"), "section");
  return { array, title, caption, chart, across, section, heading: element(section, "h2", title), note: element(section, "p"), plot: element(section, "div", "", "plot") };
});

// The model's parameters that have the labels `at`, as text. Those that are NaN there are another's.
function parameters(at) {
  const fixed = Object.keys(at);
  return Object.entries(d)
    .filter(([name, array]) => name.startsWith("model/") && has(array, "currency") && fixed.every((dim) => array.dims.includes(dim)))
    .map(([name, array]) => [name.slice(6), [cut(array, array.dims.slice(1 + fixed.length), at)].flat()])
    .map(([name, values]) => [name, fixed.length ? values.filter(Number.isFinite) : values])
    .filter(([, values]) => values.length)
    .map(([name, values]) => `${name} = ${values.map((x) => +x.toPrecision(6)).join(", ")}`)
    .join("; ");
}

function models() {
  if (!hasSeveralCurrencies) return [`Model: ${report.model}; ${parameters({})}`];
  const correlation = d["model/correlation"];
  // The kinds are those of the latest date, and only the base's cannot have changed.
  const isLatest = picked.get("as_of") === labels(correlation, "as_of").at(-1);
  const kind = (currency) => isLatest || currency === base ? `${report.models[currency]}; ` : "";
  const row = (driver) => cut(correlation, ["other_driver"], { driver }).map((x) => +x.toFixed(4)).join(", ");
  return [
    ...labels(d["market/discount_factor"], "currency").map((currency) => `Model of ${currency}: ${kind(currency)}${parameters({ currency })}`),
    ...labels(d["model/fx_volatility"], "pair").map((pair) => `Model of ${pair}: lognormal; ${parameters({ pair })}`),
    `Correlations with ${labels(correlation, "other_driver").join(", ")}:`,
    ...labels(correlation, "driver").map((driver) => `  ${driver}: ${row(driver)}`),
  ];
}

function provenance() {
  return [
    ...report.notes,
    ...models(),
    `Made with ${Object.entries(report.versions).map((pair) => pair.join(" ")).join(", ")}`,
    ...Object.entries(report.input_hashes).map(([file, hash]) => `${file}  sha256 ${hash}`),
    "",
    report.job,
  ].join("\n");
}

function draw() {
  PICKERS.forEach((update) => update());
  const tiles = document.getElementById("tiles");
  tiles.replaceChildren();
  for (const [caption, value] of headlines()) {
    const tile = element(tiles, "div");
    element(tile, "span", caption);
    element(tile, "b", value);
  }
  for (const { array, title, caption, chart, across, section, heading, note, plot } of PANELS) {
    const drawing = has(array, across) && chart(array);
    section.hidden = !drawing;
    if (section.hidden) continue;
    const [traces, layout] = drawing;
    heading.textContent = named(title, array, across);
    const style = { margin: { l: 50, r: 10, t: 10, b: 30 }, font: { size: 11 }, legend: { orientation: "h", y: 1, yanchor: "bottom" }, colorway: [BLUE, RED, GREEN, "#d99a22", "#7d56a8", GREY, "#3aa6c4", "#a8568a", "#8a8f2e"] };
    note.textContent = typeof caption === "function" ? caption() : caption;
    Plotly.react(plot, traces, { ...style, ...layout }, { responsive: true, displayModeBar: false });
  }
  document.getElementById("provenance").textContent = provenance();
}

document.title = document.getElementById("title").textContent = report.title + (report.money ? ` (${report.money})` : "");
report.warnings.forEach((warning) => element(document.getElementById("warnings"), "li", warning));
const PICKERS = [["as_of", "Date", true], ["book", "Book", true], ["currency", "Currency", false], ["horizon", "Horizon", false], ["level", "Level", true], ["netting_set", "Netting set", false]]
  .map(([dim, caption, atEnd]) => addPicker(dim, caption, atEnd, draw));
draw();
