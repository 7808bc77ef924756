/** The one module that touches prom-client. Nothing is counted here: each scrape reads plain state afresh. */
import type { Registry } from 'prom-client';

export type Labels = Record<string, string | number>;

/** A series with no value is left out. */
export type Sample = readonly [labels: Labels, value: number | null | undefined];

export interface Metric<State> {
  /** A name that ends in `_total` is a counter, and any other a gauge. */
  name: string;
  help: string;
  read(state: State): Sample[];
}

export const METRICS_CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** prom-client names these gauges like counters, which promtool refuses. Each repeats a sum of other series. */
const MISNAMED_GAUGES = ['handles', 'requests', 'resources'].map((kind) => `nodejs_active_${kind}_total`);

/** The default of 10 ms would wake an idle process a hundred times a second. */
const EVENT_LOOP_SAMPLE_MS = 100;

let processRegistry: Registry | undefined;

/** The given metrics and those of the process, in Prometheus's text format. */
export async function renderMetrics<State>(metrics: readonly Metric<State>[], state: State): Promise<string> {
  const { Counter, Gauge, Registry, collectDefaultMetrics } = await import('prom-client');
  if (!processRegistry) {
    processRegistry = new Registry();
    collectDefaultMetrics({ register: processRegistry, eventLoopMonitoringPrecision: EVENT_LOOP_SAMPLE_MS });
    for (const name of MISNAMED_GAUGES) processRegistry.removeSingleMetric(name);
  }

  const registry = new Registry();
  for (const metric of metrics) {
    const samples = metric.read(state).filter(([, value]) => typeof value === 'number');
    if (samples.length === 0) continue;
    const { name, help } = metric;
    const options = { name, help, labelNames: Object.keys(samples[0]![0]), registers: [registry] };
    const family = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [labels, value] of samples) family.inc(labels, value!);
  }
  return Registry.merge([registry, processRegistry]).metrics();
}
