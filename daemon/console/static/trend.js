// The trend section of an asset's page: which input, over how long, and its chart.

import { get } from "./api.js";
import { chart } from "./chart.js";
import { h } from "./dom.js";
import { words } from "./format.js";
import { quiet, section } from "./widgets.js";

const [HOUR, DAY] = [3600000, 86400000];
const RANGES = { "1 hour": HOUR, "24 hours": DAY, "7 days": 7 * DAY, "90 days": 90 * DAY, "1 year": 365 * DAY, "10 years": 3650 * DAY };
const RELOAD = 10000; // a long history is costly to read, and changes little

export function trend(context, name) {
  let [inputs, input, range, shown] = [[], null, null, null];

  async function load(asset) {
    inputs = context.kinds[asset.kind].inputs.filter((each) => asset.inputs[each.name].time);
    const newest = (a, b) => asset.inputs[a.name].age_seconds - asset.inputs[b.name].age_seconds;
    input ??= inputs.find((each) => !each.words && asset.inputs[each.name].source) ?? [...inputs].sort(newest)[0];
    if (!input) return;
    const latest = asset.inputs[input.name];
    range ??= !latest.source ? "10 years" : latest.age_seconds * 1000 > 60 * DAY ? "1 year" : "90 days";
    const end = Date.parse(context.site.time);
    if (shown?.input === input && shown.range === range && Math.abs(end - shown.end) < RELOAD) return;
    const wanted = { input, range, end, start: end - RANGES[range], holds: latest.usable };
    const { readings } = await get("api/v1/history", { point: `${name}.${input.name}`, start: new Date(wanted.start).toISOString(), limit: 400 });
    // A state that has not changed in the whole range still has a line.
    if (!readings.length && input.words && latest.usable) readings.push(latest);
    shown = { ...wanted, readings };
  }

  function select(label, options, chosen, choose) {
    const onchange = (event) => {
      choose(event.target.value);
      context.refresh();
    };
    return h("select", { "aria-label": label, onchange }, options.map(([key, text]) => h("option", { value: key, selected: key === chosen }, text)));
  }

  function draw() {
    if (!shown) return null;
    const named = inputs.map((each) => [each.name, words(each.name) + (each.unit ? `, ${each.unit}` : "")]);
    const width = Math.min(1150, document.getElementById("page").clientWidth - 50);
    return section(
      "Trend",
      h(
        "div",
        { class: "tools" },
        select("Input", named, input.name, (key) => (input = inputs.find((each) => each.name === key))),
        select("Range", Object.keys(RANGES).map((key) => [key, key]), range, (key) => (range = key)),
      ),
      shown.readings.some((each) => each.value !== null)
        ? chart(shown.readings, shown.input, shown.start, shown.end, width, shown.holds)
        : quiet("The journal has no readings in this range."),
    );
  }

  return { load, draw };
}
