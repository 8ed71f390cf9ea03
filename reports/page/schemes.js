// The schemes side by side.

const boxWidth = 190;

function drawSchemes(result, go) {
  const axis = outageAxis(result.runs);
  const columns = [
    ['Scheme', schemeCell],
    ['Coverage of the affected flows', coverageCell],
    ['Where it fails', (run, i) => whereCell(run, () => go({run: i}))],
    axis && [['Outage in ms', axis.draw()], run => outageCell(run, axis)],
    result.runs.some(run => harmedBystanders(run.summary)) && ['Bystanders', bystandersCell],
    ['Stretch', stretchCell],
    result.runs.some(run => run.load) && ['Busiest link', (run, i) => loadCell(run, () => go({run: i, layer: 'load'}))],
    ['State', stateCell],
  ].filter(Boolean);
  fill(document.querySelector('#schemes table'),
    html('thead', {}, html('tr', {}, columns.map(([title]) => html('th', {scope: 'col'}, title)))),
    html('tbody', {}, result.runs.map((run, i) => html('tr', {}, columns.map(([, cell], column) =>
      column ? html('td', {}, cell(run, i)) : html('th', {scope: 'row', title: run.guarantee}, cell(run)))))));
}

function markScheme(chosen) {
  document.querySelectorAll('#schemes tbody tr').forEach((row, i) => row.classList.toggle('chosen', i === chosen));
}

function schemeCell({scheme, best, regressed, failures, summary: s}) {
  const notRun = failures.filter(f => f.not_run).length;
  const troubles = [
    s.violated > 0 && chip('alarm', `${number(s.violated)} violated`),
    regressed && chip('alarm', 'regressed'),
    s.inconclusive > 0 && chip('dropped', `${number(s.inconclusive)} inconclusive`),
    notRun > 0 && chip('dropped', `${number(notRun)} not run`),
  ];
  return [scheme, best && [' ', chip('recovered', 'best')], troubles.filter(Boolean).map(trouble => html('div', {}, trouble))];
}

function bystandersCell({summary: {bystanders: b}}) {
  if (!b) return html('span', {class: 'soft'}, 'none seen');
  const fates = tallies({dropped: b.dropped, looped: b.looped, 'looped for a while': b.transient_loops});
  return [html('strong', {class: 'dropped'}, `${number(b.harmed)} harmed`), b.outage_ms && `, up to ${ms(b.outage_ms.max)} ms`, fates && html('small', {}, fates)];
}

function coverageCell({summary: s}) {
  if (!s.affected) return html('span', {class: 'soft'}, 'no flow affected');
  const briefLoops = s.transient_loops - (s.bystanders?.transient_loops ?? 0);
  // Rounded down, so that only every flow makes 100%.
  const share = s.recovered === s.affected ? '100%' : percent(Math.floor(1000 * s.recovered / s.affected) / 1000);
  return [
    html('div', {class: 'beside'},
      html('span', {class: 'meter', 'aria-hidden': true}, ['recovered', 'dropped', 'looped'].map(outcome =>
        s[outcome] > 0 && html('i', {class: outcome, style: `flex: ${s[outcome] / s.affected}`}))),
      html('strong', {}, share)),
    html('small', {}, [`${number(s.recovered)} of ${number(s.affected)}`,
      tallies({dropped: s.dropped, looped: s.looped, 'looped for a while': briefLoops, mismatched: s.mismatched})].filter(Boolean).join(', ')),
  ];
}

function whereCell({lossy, failures, summary: s}, onclick) {
  const incomplete = s.inconclusive || failures.some(f => f.not_run);
  const text = lossy ? `${number(lossy)} of ${count(s.failures, 'failure')}` : incomplete ? 'none seen' : 'nowhere';
  return [html('button', {class: lossy ? 'dropped' : 'recovered', onclick}, text, ' ›'),
    s.unreachable_looped > 0 && html('small', {}, `${count(s.unreachable_looped, 'unreachable flow')} looped`)];
}

// outageAxis is shared by the schemes. It is logarithmic where one would dwarf another.
function outageAxis(runs) {
  const timed = runs.filter(run => run.quartiles);
  if (!timed.length) return null;
  const top = greatest(timed.map(run => run.quartiles[4]), 1);
  const log = top > 30 * Math.max(Math.min(...timed.map(run => run.quartiles[2])), 1);
  const scale = log ? Math.log1p : v => v;
  const x = v => boxWidth * scale(Math.max(v, 0)) / scale(top);
  const marks = log ? [0, 1, 10, 100, 1e3, 1e4].filter(v => v <= top) : ticks(0, top, 5);
  const draw = () => svg('svg', {width: boxWidth, height: 13, 'aria-hidden': true},
    marks.map(v => svg('text', {x: x(v), y: 12, 'text-anchor': 'middle'}, v)));
  return {x, marks, draw};
}

function outageCell({quartiles, resolution_ms, summary: {outage_ms: o}}, {x, marks}) {
  if (!quartiles || !o) return html('span', {class: 'soft'}, 'no timed flow recovered');
  const [least, lower, median, upper, most] = quartiles.map(x);
  return html('div', {class: 'beside'},
    svg('svg', {width: boxWidth, height: 26, class: 'recovered', role: 'img'},
      svg('title', {}, `Least, lower quartile, median, upper quartile and greatest: ${quartiles.map(ms).join(', ')} ms`),
      marks.map(v => svg('path', {class: 'rule', d: `M${x(v)} 0v26`})),
      svg('path', {stroke: 'currentColor', d: `M${least} 9v8m0 -4H${most}m0 -4v8`}),
      svg('rect', {x: lower, y: 6, width: Math.max(upper - lower, 1), height: 14, stroke: 'currentColor', style: 'fill: var(--tint)'}),
      svg('path', {class: 'stroke', d: `M${median} 5v16`})),
    html('div', {}, html('strong', {}, ms(o.p50)), ` median ± ${ms(resolution_ms)}`, html('small', {}, `p99 ${ms(o.p99)}, max ${ms(o.max)}`)));
}

function stretchCell({summary: s}) {
  if (!s.stretch_mean) return '–';
  return [html('strong', {}, s.stretch_mean.toFixed(2)), ' mean', html('small', {}, `max ${s.stretch_max.toFixed(2)}`)];
}

function loadCell({load}, onclick) {
  if (!load) return '–';
  return [html('button', {class: loadKind(load.normal_max), onclick}, percent(load.normal_max), ' ›'),
    load.worst_failure && html('small', {}, 'at worst ', html('strong', {class: loadKind(load.worst_max)}, percent(load.worst_max)))];
}

function stateCell({plan}) {
  if (!plan.entries) return '–';
  return [html('strong', {}, number(plan.entries)), ' entries', plan.configurations && html('small', {}, count(plan.configurations, 'configuration'))];
}
