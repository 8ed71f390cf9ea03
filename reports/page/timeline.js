// One flow's probes on a time axis, with a lane for each fate, and under them the nodes' lanes.

const fates = {
  delivered: ['old path', 'idle'], lost: ['lost', 'dropped'], looped: ['looped', 'looped'],
  reordered: ['reordered', 'dropped'], duplicated: ['duplicated', 'dropped'], rerouted: ['new path', 'recovered'],
};

function drawTimeline(result, {run, failure, phase, flow, restored}) {
  const box = fill(byId('timeline')), spans = flow?.timeline;
  if (!flow || !result.measured) return;
  if (!spans?.length) {
    fill(box, html('p', {class: 'soft'}, 'This flow’s outcome and path were checked, but it was not timed.'));
    return;
  }
  const shown = spans.reduce((sum, span) => sum + span.probes, 0), interval = flow.interval_ms ?? run.probes?.interval_ms;
  const caption = shown < flow.sent ? `The first ${number(shown)} of ${count(flow.sent, 'probe')}` : count(shown, 'probe');
  fill(box, html('h3', {}, `${caption}, by the time they were sent`));

  const events = !restored && failure.events?.length ? failure.events : [{at_ms: 0, what: restored ? 'restoration' : 'failure'}];
  const lanes = Object.keys(fates).filter(fate => spans.some(span => span.fate === fate));
  const step = span => span.probes > 1 ? (span.to_ms - span.from_ms) / (span.probes - 1) : interval ?? 0;
  const first = Math.min(spans[0].from_ms, 0), last = greatest(spans.map(span => span.to_ms + step(span)), first + 1);
  const width = box.clientWidth - 20, left = 112, top = 18, lane = 16, nodesTop = top + lanes.length * lane + 4;
  const activity = (phase.activity ?? []).filter(burst => burst.from_ms <= last), routers = laneRouters(activity, flow), nodeLane = 20;
  const bottom = nodesTop + routers.length * nodeLane;
  const x = t => left + (width - left - 22) * (t - first) / (last - first);

  const bar = span => {
    const from = x(span.from_ms), length = Math.max(x(span.to_ms + step(span)) - from, 2), each = length / span.probes;
    // Where there is room, each probe is a mark of its own.
    const dashes = each >= 3 ? `stroke-dasharray: ${Math.min(each - 1, 8)} ${each - Math.min(each - 1, 8)}` : '';
    return svg('path', {
      class: `span stroke ${fates[span.fate][1]}`, style: `stroke-width: 11; stroke-linecap: butt; ${dashes}`,
      d: `M${from} ${top + (lanes.indexOf(span.fate) + 0.5) * lane}h${length}`,
    }, svg('title', {}, `${number(span.probes)} ${span.fate}, from ${ms(span.from_ms)} to ${ms(span.to_ms)} ms`));
  };
  let free = 0; // where the next event's text may start
  const moment = ({at_ms, what}) => {
    const at = x(at_ms), fits = at >= free;
    if (fits) free = at + 6.2 * what.length + 8;
    return [svg('path', {class: 'moment', d: `M${at} 4V${bottom}`}, svg('title', {}, what)), fits && svg('text', {x: at + 4, y: 12}, what)];
  };
  const total = fate => spans.reduce((sum, span) => sum + (span.fate === fate ? span.probes : 0), 0);
  box.append(svg('svg', {height: bottom + 17, role: 'img', 'aria-label': lanes.map(fate => `${total(fate)} ${fate}`).join(', ')},
    ticks(first, last, Math.max((width - left) / 60, 2)).map(t => [
      svg('path', {class: 'rule', d: `M${x(t)} ${top}V${bottom + 2}`}),
      svg('text', {x: x(t), y: bottom + 14, 'text-anchor': 'middle'}, `${t} ms`)]),
    lanes.map((fate, i) => svg('text', {x: left - 10, y: top + i * lane + 12, 'text-anchor': 'end'}, `${number(total(fate))} ${fates[fate][0]}`)),
    spans.filter(span => fates[span.fate]).map(bar),
    routers.map((router, i) => {
      const y = nodesTop + i * nodeLane;
      return svg('g', {class: 'lane'},
        svg('path', {class: 'rule', d: `M${left} ${y}H${x(last)}`}),
        svg('text', {x: left - 10, y: y + 14, 'text-anchor': 'end'}, routerText(router)),
        activity.filter(burst => burst.router === router).map(burst => activityMark(burst, t => x(Math.min(t, last)), y + nodeLane / 2)));
    }),
    events.filter(event => event.at_ms >= first && event.at_ms <= last).map(moment)));
  if (routers.length) box.append(activityLegend(activity));
}
