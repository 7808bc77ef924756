// The dashboard's source. `npm run dashboard` writes dashboards/strandline.json from it.
import {
  DashboardBuilder,
  FieldColorBuilder,
  QueryVariableBuilder,
  RowBuilder,
} from '@grafana/grafana-foundation-sdk/dashboard';
import { DataqueryBuilder } from '@grafana/grafana-foundation-sdk/prometheus';
import { PanelBuilder as Stat } from '@grafana/grafana-foundation-sdk/stat';
import { PanelBuilder as Timeline } from '@grafana/grafana-foundation-sdk/statetimeline';
import { PanelBuilder as Chart } from '@grafana/grafana-foundation-sdk/timeseries';
import { ReduceDataOptionsBuilder, VizLegendOptionsBuilder } from '@grafana/grafana-foundation-sdk/common';

const datasource = { type: 'prometheus', uid: 'prometheus' };
const REFRESH_ON_TIME_RANGE_CHANGE = 2;

const series = (name, filter = '') => `strandline_${name}{job_name=~"$job"${filter}}`;
const rate = (name, filter) => `rate(${series(name, filter)}[$__rate_interval])`;
const byNode = (aggregate, expression) => ({
  '{{job_name}}: {{node}}': `${aggregate} by (job_name, node) (${expression})`,
});
const bySide = (name) => ({ '{{job_name}}: {{node}}, {{side}}': `sum by (job_name, node, side) (${rate(name)})` });
const byJob = (name) => ({ '{{job_name}}': `max by (job_name) (${series(name)})` });

/** `queries` maps each legend to its expression. */
function panel(builder, title, description, queries) {
  const targets = Object.entries(queries).map(([legend, expression], index) =>
    new DataqueryBuilder().refId('ABCD'[index]).legendFormat(legend).expr(expression),
  );
  return builder.title(title).description(description).datasource(datasource).targets(targets);
}

function stat(title, unit, description, expression) {
  return panel(new Stat(), title, description, { [title]: expression })
    .reduceOptions(new ReduceDataOptionsBuilder().calcs(['lastNotNull']))
    .colorMode('none')
    .unit(unit)
    .span(6)
    .height(4);
}

function chart(title, unit, description, queries) {
  return panel(new Chart(), title, description, queries)
    .legend(new VizLegendOptionsBuilder().showLegend(true))
    .unit(unit)
    .axisSoftMin(0)
    .fillOpacity(8)
    .span(8)
    .height(8);
}

const rows = {
  Cluster: [
    stat('Workers', 'none', 'Live workers.', 'max(strandline_workers)'),
    stat('Running jobs', 'none', 'Of all jobs.', 'max(strandline_jobs{state="running"})'),
    stat('Records read', 'cps', 'By all sources.', `sum(${rate('records_in_total', ', node_type="source"')})`),
    stat('Worst watermark lag', 's', 'Behind the clock.', `max(${series('watermark_lag_seconds')})`),
  ],
  'Event time': [
    panel(
      new Timeline(),
      'Which input holds time back',
      'A bar shows while an input has the lowest watermark of those that a node waits for. `strandline explain` says why.',
      {
        '{{job_name}}: {{node}} waits for {{input}}': `max by (job_name, node, input) (${series('input_holds_minimum')})`,
      },
    )
      .showValue('never')
      .colorScheme(new FieldColorBuilder().mode('fixed').fixedColor('orange'))
      .span(24)
      .height(7),
    chart(
      'Watermark lag',
      's',
      "How far each node's slowest subtask is behind the clock. A line that climbs is a watermark that stands still.",
      byNode('max', series('watermark_lag_seconds')),
    ),
    chart('Watermark lag by input', 's', 'The ten inputs that are furthest behind.', {
      '{{job_name}}: {{input}}': `topk(10, max by (job_name, input) (${series('input_watermark_lag_seconds')}))`,
    }),
    chart('Open windows', 'short', 'Windows that hold state.', byNode('sum', series('open_windows'))),
  ],
  Records: [
    chart('Throughput', 'cps', 'Records into each node.', byNode('sum', rate('records_in_total'))),
    chart('Late and rejected', 'cps', 'Records sent to `.late` and `.rejected`. `strandline status` shows samples.', {
      '{{job_name}}: late': `sum by (job_name) (${rate('records_late_total')})`,
      '{{job_name}}: rejected': `sum by (job_name) (${rate('records_rejected_total')})`,
    }),
    chart(
      'Backpressure',
      'percentunit',
      'The share of time that a node waits for a slower reader or sink.',
      byNode('max', rate('backpressure_seconds_total')),
    ),
  ],
  State: [
    chart('Keys', 'short', 'Keys that have state, in each keyed step.', byNode('sum', series('state_keys'))),
    chart(
      'Kept rows',
      'short',
      'Records that each keyed step keeps, and accumulators that stand for records. A line that only climbs is state that nothing expires.',
      byNode('sum', series('state_rows')),
    ),
    chart('State size', 'bytes', 'Memory that keyed state takes.', byNode('sum', series('state_bytes'))),
  ],
  Joins: [
    chart('Matched', 'cps', 'Records of each side that found at least one match.', bySide('join_matched_total')).span(
      12,
    ),
    chart(
      'Unmatched',
      'cps',
      'Records of each side that found no match, and now never will.',
      bySide('join_unmatched_total'),
    ).span(12),
  ],
  'Checkpoints and recovery': [
    chart('Checkpoint time', 's', 'Of the last checkpoint.', byJob('checkpoint_duration_seconds')),
    chart('Checkpoint size', 'bytes', 'Of the last checkpoint.', byJob('checkpoint_size_bytes')),
    chart('Restarts and failed checkpoints', 'none', 'In all so far. A rescale counts as a restart.', {
      '{{job_name}}: restarts': `sum by (job_name) (${series('job_restarts_total')})`,
      '{{job_name}}: failed checkpoints': `sum by (job_name) (${series('checkpoints_failed_total')})`,
    }),
  ],
  Processes: [
    chart('CPU', 'percentunit', 'Of one core.', {
      '{{instance}}': 'rate(process_cpu_seconds_total{job=~"strandline-.*"}[$__rate_interval])',
    }).span(12),
    chart('Memory', 'bytes', 'Resident.', {
      '{{instance}}': 'process_resident_memory_bytes{job=~"strandline-.*"}',
    }).span(12),
  ],
};

const dashboard = new DashboardBuilder('Strandline')
  .uid('strandline')
  .refresh('5s')
  .time({ from: 'now-15m', to: 'now' })
  .withVariable(
    new QueryVariableBuilder('job')
      .label('Job')
      .datasource(datasource)
      .query('label_values(strandline_job_running, job_name)')
      .refresh(REFRESH_ON_TIME_RANGE_CHANGE)
      .multi(true)
      .includeAll(true)
      .allValue('.*')
      .current({ text: 'All', value: '$__all' }),
  );
let id = 0;
for (const [title, panels] of Object.entries(rows)) {
  dashboard.withRow(new RowBuilder(title).id(++id));
  for (const each of panels) dashboard.withPanel(each.id(++id));
}

console.log(JSON.stringify(dashboard.build(), null, 2));
