// The panel beside the network: a scheme, a trial with its flows, or link loads.

const facts = pairs => html('dl', {}, pairs.filter(([, value]) => value).map(([name, value]) => [html('dt', {}, name), html('dd', {}, value)]));
const route = routers => routers?.map(routerText).join(' › ');
const remark = text => html('p', {class: 'soft'}, text);

// lines shows lines of a program's output, folded away under a title.
const lines = (title, items) => items?.length > 0 &&
  html('details', {}, html('summary', {}, `${title} (${number(items.length)})`), html('pre', {class: 'lines', tabindex: 0}, items.join('\n')));

const callout = (kind, title, text) => html('p', {class: `callout ${kind}`}, html('strong', {}, `${title}: `), text);

const list = (buttons, style = '') => html('div', {class: 'list', style: `--rows: ${buttons.length}; ${style}`}, buttons);

function schemePanel(run, choose) {
  const s = run.summary, plan = run.plan;
  const harm = ({summary, regressed}) => (summary.violated + (regressed ? 1 : 0) + (summary.inconclusive ?? 0)) * 1e9 + unrecovered(summary) + summary.unreachable_looped / 1e9;
  const bad = run.failures.map((failure, row) => ({failure, row})).filter(({failure}) => harm(failure))
    .sort((a, b) => harm(b.failure) - harm(a.failure)).slice(0, 6);
  const tag = failure => {
    const t = failure.summary, harmless = !alarming(failure) && !failure.inconclusive && !unrecovered(t);
    return chip(alarming(failure) ? 'alarm' : failure.inconclusive ? 'idle' : worstOutcome(t), harmless ? `${number(t.unreachable_looped)} unreachable ↻` : cellText(failure));
  };
  return [
    bad.length > 0 && [
      html('h3', {}, 'Its worst failures'),
      list(bad.map(({failure, row}) => html('button', {onclick: () => choose(row)}, html('span', {}, captioned(failure)), tag(failure))), 'flex: none')],
    html('h3', {}, 'The scheme'),
    facts([
      ['guarantee', run.guarantee || 'none'],
      ['cut off', unreachable(s)],
      ...run.notes.map(({topic, text}) => [topic, text]),
      ['two next hops', plan.entries > 0 && percent(plan.two_next_hops)],
      ['routing efficiency', plan.routing_efficiency?.toFixed(3)],
      ['path inflation', plan.path_inflation?.toFixed(3)],
      ['backup capacity', plan.backup_capacity_dedicated && `${plan.backup_capacity_dedicated.toFixed(2)} dedicated, ${(plan.backup_capacity_shared ?? 0).toFixed(2)} shared`],
      ...(plan.more ?? []).map(({name, value}) => [name.replaceAll('_', ' '), number(value)]),
      ['lab', run.runtime && [run.runtime, run.dataplane && `${run.dataplane} data plane`, run.setup_ms && `up in ${ms(run.setup_ms)} ms`].filter(Boolean).join(', ')],
      ['branches', run.probes && (run.probes.every_branch ? 'every ECMP branch was probed' : 'one of each flow was probed')],
    ]),
    lines('Sysctls set in every router', run.sysctls?.map(({key, value}) => `${key}=${value}`)),
  ];
}

function trialPanel(result, {failure, phase, restored}, change) {
  const flows = phase.flows ?? [], listed = restored ? failure.listed_restoration : failure.listed;
  return [
    failure.caption && remark(failure.caption),
    failure.restoration && html('span', {class: 'switch'},
      toggles('phase', {failure: 'Failure', restoration: 'Restoration'}, restored ? 'restoration' : 'failure', to => change({phase: to, flow: 0}))),
    (failure.violations ?? []).map(violationCallout),
    causeCallouts(phase),
    failure.regressed && callout('looped', 'Regressed', 'this trial is worse than in the baseline.'),
    failure.restoration_harm && callout('dropped', 'On restoration', failure.restoration_harm),
    failure.unprobed && callout('dropped', 'Unprobed', `no probe crossed ${failure.unprobed.join(', ')}, so this trial says nothing of traffic that would.`),
    failure.inconclusive ? callout('dropped', 'Inconclusive', failure.inconclusive) : html('p', {}, trialInWords(phase), '.'),
    flows.length > 0 && [
      html('h3', {}, flows.length < listed ? `The worst ${number(flows.length)} of ${count(listed, 'flow')}` : 'Flows, worst first'),
      arrowKeys(list(flows.map((f, i) =>
        html('button', {id: `flow-${i}`, tabindex: -1, onclick: () => change({flow: i})}, html('span', {}, flowName(f), f.bystander && html('small', {}, 'bystander'), f.was_down && html('small', {}, 'was down')), flowChip(f)))), 1)],
    !flows.length && result.options.summary && remark('This result was made with --summary, so it lists no flows. Run this failure without it to see their paths.'),
    flows.length > 0 && [html('h3', {}, 'This flow'), html('div', {id: 'flow'})],
    facts([
      ['events', failure.events?.map(e => html('div', {}, `${ms(e.at_ms)} ms: ${e.what}`))],
      ['prefixes', phase.prefixes?.map(p => html('div', {}, prefixInWords(p)))],
      ['TCP', phase.connections?.map(c => html('div', {}, connectionInWords(c)))],
      ['commands', phase.commands?.map(c => [html('div', {}, `${c.node}: ${c.run}`), lines('It printed', c.output?.split('\n'))])],
      ['unseen', phase.unseen_ms && `an outage of up to ${ms(phase.unseen_ms)} ms in a flow that is not listed`],
      ['unwatched', phase.unwatched && count(phase.unwatched, 'flow')],
      ['repeated', failure.repeats?.join('; ')], ['capture', failure.capture], ['scenario', failure.scenario],
    ]),
  ];
}

function violationCallout({kind, flows, message, router, routes, log}) {
  const title = flows ? `Violation (${kind}, ${count(flows, 'flow')})` : `Violation (${kind})`;
  return [callout('looped', title, message), lines(`Routes of ${router}`, routes?.split('\n')), lines(`Log of ${router}`, log?.split('\n'))];
}

function branchesInWords({branches, best_branch: best}) {
  if (!(branches > 1)) return null;
  const worst = `this is the worst of ${branches}`;
  if (!best) return worst;
  if (best.bystander) return `${worst}; the best did not cross the failure`;
  return `${worst}; the best ${best.outage_ms == null ? best.outcome : `was out for ${ms(best.outage_ms)} ms`}`;
}

function flowChip(flow) {
  if (flow.mismatch) return chip('alarm', 'mismatch');
  if (!flow.reachable) return flow.outcome === 'looped' ? chip('looped', 'unreachable ↻') : chip('idle', 'unreachable');
  return chip(flow.outcome, flow.outage_ms == null ? flow.outcome : `${ms(flow.outage_ms)} ms`);
}

function flowFacts(flow) {
  const known = (value, text) => value != null && text(ms(value));
  return facts([
    ['outcome', [flow.outcome, !flow.reachable && '; the failure cut it off', flow.bystander && '; its path did not cross the failure',
      flow.was_down && '; it was down until the restoration']],
    ['from', flow.src_address], ['to', flow.dst_address],
    ['answered by', (flow.answered_before || flow.answered_after) && `${flow.answered_before ?? 'nobody'}, then ${flow.answered_after ?? 'nobody'}`],
    ['branches', branchesInWords(flow)],
    ['mismatch', flow.mismatch],
    ['before', route(flow.path_before)], ['after', route(flow.path_after)], ['tags', flow.tags_after?.join(', ')],
    [flow.outcome === 'looped' ? 'loop' : 'transient loop', route(flow.loop)],
    ['stretch', flow.stretch && `${flow.stretch.toFixed(2)}, ${count(flow.extra_hops ?? 0, 'extra hop')}`],
    [flow.was_down ? 'back after' : 'outage', known(flow.outage_ms, v => `${v} ms ± ${ms(flow.resolution_ms ?? 0)}`)],
    ['at least', flow.outage_ms == null && known(flow.least_outage_ms, v => `${v} ms out`)],
    ['from loss', known(flow.loss_outage_ms, v => `${v} ms`)],
    ['estimate', known(flow.estimate_ms, v => `${v} ms by the scheme’s formula`)],
    ['probes', flow.sent && tallies({sent: flow.sent, lost: flow.lost, looped: flow.looped_probes, reordered: flow.reordered, duplicated: flow.duplicated})],
    ['interval', known(flow.interval_ms, v => `${v} ms`)],
  ]);
}

function loadPanel({run, failure}, loads, change) {
  const load = failure ? failure.load : run.load, traffic = load?.traffic;
  const worst = run.failures.findIndex(f => f.name === run.load.worst_failure);
  return [
    load && facts([
      ['busiest link', percent(failure ? load.max : load.normal_max)],
      ['Fortz-Thorup cost', (failure ? load.cost : load.normal_cost).toFixed(2)],
      ['measured', traffic && `${percent(traffic.max)}, all within ${(100 * traffic.error).toFixed(1)} points`],
      ['packets', traffic && `${number(traffic.sent)} sent, ${number(traffic.congestion_lost)} lost to congestion, ${number(traffic.failure_lost)} to the failure`],
    ]),
    worst >= 0 && run.failures[worst] !== failure &&
      html('button', {id: 'worst-load', onclick: () => change({failure: worst})}, `Worst: ${percent(run.load.worst_max)} under ${run.load.worst_failure} ›`),
    failure && html('button', {id: 'normal-load', onclick: () => change({failure: -1})}, 'The intact network ›'),
    !loads.length ? remark('The link loads of this failure are not in this page.') : html('table', {class: 'loads'},
      html('thead', {}, html('tr', {}, html('th', {}, 'Busiest links'), html('th', {}, 'predicted'), traffic && html('th', {}, 'measured'))),
      html('tbody', {}, loads.slice(0, 15).map(({from, to, predicted, measured}) => html('tr', {},
        html('td', {}, `${routerText(from)} → ${routerText(to)}`), html('td', {class: loadKind(predicted)}, percent(predicted)),
        measured != null && html('td', {class: loadKind(measured)}, percent(measured)))))),
  ];
}
