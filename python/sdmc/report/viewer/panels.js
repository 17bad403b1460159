// Drawing with BokehJS. Its labels can hold markup, so text from a file never goes into a plot.

const COLOURS = { current: "#6b6b6b", path: "#D55E00", baseline: "#0072B2", leftOut: "#56B4E9" };
const MARK_COLOUR = "#009E73";
const PIXELS_FOR_A_DOT = 5;

const element = (id) => document.getElementById(id);
const field = (name) => ({ field: name });
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

class Panel {
  // `onMove` gets the times that the user pans or zooms to. Without it, the panel is still.
  constructor(id, { height, margin, hasTimeAxis = false, onMove = null }) {
    this.id = id;
    this.x = new Bokeh.Range1d({ start: 0, end: 1, name: `${id}-x` });
    this.y = new Bokeh.Range1d({ start: 0, end: 1, name: `${id}-y` });
    this.plot = Bokeh.Plotting.figure({
      x_range: this.x,
      y_range: this.y,
      height: height + (hasTimeAxis ? 22 : 0),
      sizing_mode: "stretch_width",
      tools: [],
      toolbar_location: null,
      min_border_left: margin,
      min_border_right: 14,
      min_border_top: 5,
      min_border_bottom: 5,
    });
    this.plot.xgrid.visible = this.plot.ygrid.visible = false;
    this.plot.xaxis.visible = hasTimeAxis;
    this.plot.xaxis.formatter = new Bokeh.BasicTickFormatter({ use_scientific: false });
    this.plot.xaxis.ticker = new Bokeh.BasicTicker({ desired_num_ticks: innerWidth < 600 ? 3 : 6 });
    this.plot.yaxis.ticker = new Bokeh.BasicTicker({ desired_num_ticks: height > 150 ? 6 : 3 });
    this.plot.yaxis.minor_tick_line_color = null;
    if (onMove) {
      const pan = new Bokeh.PanTool({ dimensions: "width" });
      const zoom = new Bokeh.WheelZoomTool({ dimensions: "width", speed: 1 / 300 });
      this.plot.add_tools(pan, zoom);
      this.plot.toolbar.setv({ active_drag: pan, active_scroll: zoom });
      this.x.change.connect(() => onMove(this.x.start, this.x.end));
    }
  }

  async show() {
    this.view = await Bokeh.Plotting.show(this.plot, element(this.id));
  }

  // The time and the value under a pointer.
  at({ clientX, clientY }) {
    const { left, top } = element(this.id).getBoundingClientRect();
    const { x_scale, y_scale } = this.view.frame;
    const x = clamp(x_scale.invert(clientX - left), this.x.start, this.x.end);
    return { x, y: y_scale.invert(clientY - top) };
  }

  source(name, ...columns) {
    const data = Object.fromEntries(columns.map((column) => [column, []]));
    return new Bokeh.ColumnDataSource({ name, data });
  }

  // Returns what to call with the [from, to] of each stretch.
  shading(name, color, alpha, edge = 1) {
    const source = this.source(name, "left", "right", "bottom", "top");
    const [left, right, bottom, top] = ["left", "right", "bottom", "top"].map(field);
    const look = { color, fill_alpha: alpha, line_alpha: 0.7, line_width: edge };
    this.plot.quad({ left, right, bottom, top, source, ...look });
    let shaded = [];
    const draw = (stretches = shaded) => {
      shaded = stretches;
      const height = this.y.end - this.y.start;
      source.data = {
        left: shaded.map(([from]) => from),
        right: shaded.map(([, to]) => to),
        bottom: shaded.map(() => this.y.start - height),
        top: shaded.map(() => this.y.end + height),
      };
    };
    this.y.change.connect(() => draw());
    return draw;
  }

  // Returns what to call with a part of the trace, and one of its series or else null.
  curve(name, color, { width = 1, isStepped = false, hasDots = false } = {}) {
    const columns = this.source(`${name}-columns`, "left", "right", "bottom", "top");
    const samples = this.source(`${name}-samples`, "x", "y");
    const [x, y, left, right, bottom, top] = "x y left right bottom top".split(" ").map(field);
    this.plot.quad({ left, right, bottom, top, source: columns, color, line_width: 0.7 * width });
    const look = { x, y, source: samples, color };
    if (isStepped) this.plot.step({ ...look, mode: "center", line_width: width });
    else this.plot.line({ ...look, line_width: width });
    const dots = hasDots ? this.plot.scatter({ ...look, size: 4, name: `${name}-dots` }) : {};
    return ({ isSampled, times }, values) => {
      const none = { low: [], high: [] };
      const { low } = (isSampled && values) || none;
      samples.data = { x: times.slice(0, low.length), y: low };
      columns.data = touching(times, (!isSampled && values) || none);
      dots.visible = low.length * PIXELS_FOR_A_DOT < element(this.id).clientWidth;
    };
  }

  fitHeight(values) {
    const known = values.filter(Number.isFinite);
    if (known.length === 0) return;
    const [low, high] = [Math.min(...known), Math.max(...known)];
    const margin = 0.07 * (high - low) || 0.1 * Math.abs(high) || 1;
    this.y.setv({ start: low - margin, end: high + margin });
  }
}

// Each column reaches the next, so that a step between two is drawn.
function touching(times, { low, high }) {
  return {
    left: times.slice(0, low.length),
    right: times.slice(1, low.length + 1),
    bottom: low.map((value, i) => (high[i + 1] < value ? high[i + 1] : value)),
    top: high.map((value, i) => (low[i + 1] > value ? low[i + 1] : value)),
  };
}

function leftOutStretches({ times, left_out }) {
  const stretches = [];
  left_out?.high.forEach((isOut, i) => {
    if (isOut && left_out.high[i - 1]) stretches.at(-1)[1] = times[i + 1];
    else if (isOut) stretches.push([times[i], times[i + 1]]);
  });
  return stretches;
}

// Tells `onDrag` the two places in `panel` that a pointer on `cover` joins.
function followDrags(cover, panel, onDrag) {
  let from = null;
  cover.addEventListener("pointerdown", (event) => {
    from = { ...panel.at(event), pixel: event.clientX };
    cover.setPointerCapture(event.pointerId);
  });
  for (const type of ["pointermove", "pointerup"]) {
    cover.addEventListener(type, (event) => {
      if (!from) return;
      const isClick = Math.abs(event.clientX - from.pixel) < 4;
      onDrag({ from, to: panel.at(event), isClick, isDone: type === "pointerup" });
      if (type === "pointerup") from = null;
    });
  }
  cover.addEventListener("pointercancel", () => (from = null));
}
