// Run the report's script on a bare imitation of a page, and print what each pick of date, book,
// netting set and any currency shows. Arguments: the script's folder, and a file of the report's data.
const fs = require("fs"), vm = require("vm");
const [folder, data] = process.argv.slice(2);
const made = [];

function node() {
  const self = { children: [], replaceChildren: () => (self.children = []) };
  self.appendChild = (child) => (self.children.push(child), Object.assign(child, { parentNode: self }));
  made.push(self);
  return self;
}

const byId = (id) => made.find((each) => each.id === id) ?? Object.assign(node(), { id });
byId("data").textContent = fs.readFileSync(data, "utf8");
const document = { getElementById: byId, querySelector: byId, createElement: node };
const Plotly = { react: (plot, traces) => (plot.traces = traces) };
const script = ["cube.js", "panels.js"].map((name) => fs.readFileSync(`${folder}/${name}`, "utf8"));
vm.runInNewContext(script.join("\n"), { document, Plotly, atob });

function* picks(id) {
  const select = byId(id);
  for (const [place, option] of [...select.children].entries()) {
    select.selectedIndex = place;
    select.onchange();
    yield option.textContent;
  }
}

const currencies = () => (byId("currency").children.length ? picks("currency") : [null]);
const hasGap = (trace) => [trace.y, trace.z].flat(2).some(Number.isNaN);
const views = [];
for (const date of picks("as_of")) for (const book of picks("book")) for (const set of picks("netting_set")) for (const currency of currencies()) {
  const panels = byId("panels").children.filter((panel) => !panel.hidden).map((panel) => panel.children);
  views.push({
    picked: [date, book, set],
    currency,
    tile_captions: byId("tiles").children.map((tile) => tile.children[0].textContent),
    traces: Object.fromEntries(panels.map(([title, , plot]) => [title.textContent, plot.traces])),
    provenance: byId("provenance").textContent,
    tiles: byId("tiles").children.map((tile) => tile.children[1].textContent),
    captions: panels.map(([, caption]) => caption.textContent),
    with_gaps: panels.filter(([, , plot]) => plot.traces.some(hasGap)).map(([title]) => title.textContent),
  });
}
console.log(JSON.stringify(views));
