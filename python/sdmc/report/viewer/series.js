// The samples that packing.py packed, and the part of them that one screen can show.

const MISSING = -(2 ** 31);

async function unpack({ quantum, bytes }) {
  const text = atob(bytes);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const n = planes.length / 4;
  const values = new Float64Array(n);
  for (let i = 0, code = 0; i < n; i++) {
    const folded =
      planes[i] | (planes[n + i] << 8) | (planes[2 * n + i] << 16) | (planes[3 * n + i] << 24);
    code = (code + ((folded >>> 1) ^ -(folded & 1))) | 0;
    values[i] = code === MISSING ? NaN : code * quantum;
  }
  return values;
}

function runningTotals(lengths) {
  const totals = [0];
  for (const length of lengths) totals.push(totals.at(-1) + length);
  return totals;
}

// A position counts the samples of all sweeps, laid end to end. An entry counts what the page
// holds in the same way: samples, or else blocks of them.
class Trace {
  static async load(content) {
    const series = {};
    for (const [name, parts] of Object.entries(content.series)) {
      const [low, high = low] = await Promise.all(parts.map(unpack));
      series[name] = { low, high };
    }
    if (!series.left_out?.high.includes(1)) delete series.left_out;
    return new Trace({ ...content, series });
  }

  constructor(content) {
    Object.assign(this, content);
    this.firstPositions = runningTotals(this.lengths);
    this.firstEntries = runningTotals(this.lengths.map((n) => Math.ceil(n / this.block)));
  }

  time(sample) {
    return this.start + sample * this.dt;
  }

  sample(time) {
    return (time - this.start) / this.dt;
  }

  sweepAt(position) {
    return Math.max(0, this.firstPositions.slice(0, -1).findLastIndex((p) => p <= position));
  }

  // Each series from one time to another, as samples if they fit in `width` pixels, or else as
  // the range in each column. Columns keep their edges while the view pans, or they would shimmer.
  part(sweep, from, to, width) {
    const offset = this.firstEntries[sweep];
    const n = this.firstEntries[sweep + 1] - offset;
    const first = Math.max(0, Math.floor(this.sample(from) / this.block));
    const stop = Math.min(n, Math.ceil(this.sample(to) / this.block) + 1);
    const isSampled = this.block === 1 && stop - first <= 2 * width;
    const size = isSampled ? 1 : Math.max(1, Math.ceil((stop - first) / width));
    const edges = [];
    for (let entry = first - (first % size); entry < stop; entry += size) edges.push(entry);
    edges.push(Math.min(n, (edges.at(-1) ?? 0) + size));
    const times = edges.map((e) => this.time(Math.min(e * this.block, this.lengths[sweep])));
    return { isSampled, times, ...this.ranges(edges.map((entry) => offset + entry)) };
  }

  // All sweeps in `width` columns. Its `times` are positions.
  whole(width) {
    const n = this.firstEntries.at(-1);
    const columns = Math.min(n, width);
    const edges = Array.from({ length: columns + 1 }, (_, i) => Math.round((i * n) / columns));
    const times = edges.map((entry) => {
      const sweep = this.firstEntries.findLastIndex((first) => first <= entry);
      return this.firstPositions[sweep] + (entry - this.firstEntries[sweep]) * this.block;
    });
    return { isSampled: false, times, ...this.ranges(edges) };
  }

  ranges(edges) {
    const found = {};
    for (const [name, { low, high }] of Object.entries(this.series)) {
      found[name] = { low: [], high: [] };
      for (let column = 0; column + 1 < edges.length; column++) {
        let least = Infinity;
        let greatest = -Infinity;
        for (let i = edges[column], stop = edges[column + 1]; i < stop; i++) {
          if (low[i] < least) least = low[i];
          if (high[i] > greatest) greatest = high[i];
        }
        found[name].low.push(least <= greatest ? least : NaN);
        found[name].high.push(least <= greatest ? greatest : NaN);
      }
    }
    return found;
  }
}
