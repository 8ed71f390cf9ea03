// What each node did during a change: a lane for each, on the probes' time axis.

const activityKinds = {
  carrier: ['carrier', 'dropped'], address: ['address', 'looped'], packet: ['control packet in', 'idle'], route: ['route change', 'recovered'],
};
const mostLanes = 12;

// laneRouters lists the nodes that did something: those on the flow's paths first, in their order.
function laneRouters(activity, flow) {
  const active = new Set(activity.map(a => a.router));
  const onPath = [...flow?.path_before ?? [], ...flow?.path_after ?? []].filter(name => active.has(name));
  return [...new Set([...onPath, ...active])].slice(0, mostLanes);
}

// activityMark draws one burst. Each kind has its own height in the lane, so that none hides another.
function activityMark(burst, x, middle) {
  const level = {carrier: -6, address: -2, packet: 2, route: 6}[burst.kind] ?? 0;
  const from = x(burst.from_ms), length = Math.max(x(burst.to_ms) - from, 4);
  const more = burst.count > 1 ? `, and ${number(burst.count - 1)} more until ${ms(burst.to_ms)} ms` : '';
  return svg('path', {
    class: `activity stroke ${activityKinds[burst.kind]?.[1] ?? 'idle'}`, style: 'stroke-width: 4; stroke-linecap: butt',
    d: `M${from} ${middle + level}h${length}`,
  }, svg('title', {}, `${ms(burst.from_ms)} ms: ${routerText(burst.router)}: ${burst.what}${more}`));
}

function activityLegend(activity) {
  const kinds = Object.entries(activityKinds).filter(([kind]) => activity.some(a => a.kind === kind));
  return html('p', {class: 'soft lanes-legend'}, 'In the nodes’ lanes, from the top: ', kinds.map(([, [text, colour]]) => [chip(colour, text), ' ']));
}

// causeCallouts tells why a phase cost packets.
function causeCallouts({causes, breakdown}) {
  const [first, ...others] = causes ?? [], tell = cause => callout('dropped', cause.kind, cause.message);
  return [
    first && [
      tell(first),
      lines(`Routes of ${first.dropped_at} before`, first.routes_before?.split('\n')),
      lines(`Routes of ${first.dropped_at} after`, first.routes_after?.split('\n'))],
    others.length > 0 && html('details', {}, html('summary', {}, `Lesser causes (${others.length})`), others.map(tell)),
    breakdown && facts([
      ['detection', `${ms(breakdown.detection_ms)} ms`],
      ['propagation', `${ms(breakdown.propagation_ms)} ms`],
      ['route change', `${ms(breakdown.route_change_ms)} ms at ${routerText(breakdown.router)}`]]),
  ];
}

function prefixInWords(p) {
  const outages = p.timed ? `; out for ${ms(p.first_ms)} ms (first), ${ms(p.median_ms)} (median), ${ms(p.last_ms)} (last)` : '';
  return `${p.src} → ${p.dst}: ${number(p.sampled)} of ${count(p.routes, 'route')} sampled${outages}`;
}

function connectionInWords(c) {
  const fate = c.error ?? (c.survived ? 'survived' : 'had not resumed');
  return `${c.src} → ${c.dst}: stalled for ${ms(c.stall_ms)} ms; ${fate}`;
}
