// Unpacks the result, and shows what the reader has chosen. The choice is kept in
// the address, so that a link or a reload comes back to it.

class Report {
  constructor(result) {
    this.result = result;
    for (const [name, label] of Object.entries(result.labels)) routerLabels.set(name, label);
    const go = state => this.go(state);
    drawSchemes(result, go);
    this.grid = new Grid(result, go);
    this.map = new NetworkMap(result);
    addEventListener('hashchange', () => this.show(this.fromAddress()));
    this.show(this.fromAddress());
    new ResizeObserver(() => {
      drawTimeline(result, this.chosen);
      this.map.draw();
    }).observe(byId('view'));
  }

  fromAddress() {
    if (location.hash.length < 2) return this.opening();
    const given = new URLSearchParams(location.hash.slice(1));
    const index = name => /^\d+$/.test(given.get(name)) ? Number(given.get(name)) : undefined;
    return {run: index('run'), failure: index('failure'), flow: index('flow'), phase: given.get('phase'), layer: given.get('layer')};
  }

  // opening is the first violation, or else where the weakest scheme fails, or else the worst failure.
  opening() {
    const {runs} = this.result;
    let run = runs.findIndex(r => r.failures.some(alarming));
    if (run >= 0) return {run, failure: this.grid.worst.find(row => alarming(runs[run].failures[row]))};
    const lost = runs.map(r => unrecovered(r.summary));
    run = lost.indexOf(greatest(lost));
    return {run, failure: lost[run] && this.grid.worst.length > 1 ? -1 : this.grid.worst[0]};
  }

  go(state) {
    this.show(state);
    history.replaceState(null, '', `#${new URLSearchParams(this.state)}`);
  }

  // choose fills in what the state leaves out or gets wrong.
  choose(wanted) {
    const state = {run: this.result.runs[wanted.run] ? wanted.run : 0}, run = this.result.runs[state.run];
    const failure = run.failures[wanted.failure];
    const restored = wanted.phase === 'restoration' && Boolean(failure?.restoration), phase = restored ? failure.restoration : failure;
    if (failure) state.failure = wanted.failure;
    if (restored) state.phase = 'restoration';
    if (phase?.flows?.length) state.flow = phase.flows[wanted.flow] ? wanted.flow : 0;
    if (wanted.layer === 'load' && run.load) state.layer = 'load';
    this.state = state;
    this.chosen = {run, failure, phase, restored, flow: state.layer ? null : phase?.flows?.[state.flow]};
  }

  show(wanted) {
    const focused = document.activeElement, panelOf = state => JSON.stringify({...state, flow: null}), lastPanel = panelOf(this.state);
    this.choose(wanted);
    const {state, chosen, chosen: {run, failure, flow, restored}} = this;
    const change = part => this.go({...this.state, ...part}), pick = row => change({failure: row});
    markScheme(state.run);
    this.grid.mark(state);
    fill(byId('heading'), this.heading());
    fill(byId('layers'), run.load && toggles('layer', {paths: 'Flows', load: 'Link load'}, state.layer ?? 'paths', layer => change({layer})));
    drawTimeline(this.result, chosen);

    const loads = state.layer && linkLoads(run, failure);
    this.map.show(loads ? loadOverlay(loads, failure) : failure ? flowOverlay(failure, flow, restored) : weakSpotsOverlay(run, pick));
    if (panelOf(state) !== lastPanel) {
      fill(byId('panel'), loads ? loadPanel(chosen, loads, change) : failure ? trialPanel(this.result, chosen, change) : schemePanel(run, pick));
    }
    if (flow) {
      const button = byId(`flow-${state.flow}`);
      fill(byId('flow'), flowFacts(flow));
      markCurrent(button.parentNode, button);
      reveal(button.parentNode, button);
    }
    // A button that was drawn again keeps the focus.
    if (!focused.isConnected) (byId(focused.id) ?? byId('panel').querySelector('button:not([tabindex="-1"])'))?.focus({preventScroll: true});
  }

  heading() {
    const {run, failure, flow, restored} = this.chosen;
    if (this.state.layer) return `${run.scheme}: link load ${failure ? `under ${failure.name}` : 'in the intact network'}`;
    if (failure) {
      return [`${run.scheme} ${restored ? 'on the return of' : 'under'} ${failure.name}`,
        flow && [`: ${flowName(flow)} `, chip(flow.outcome, flow.outcome)]];
    }
    if (run.lossy) return `Where ${run.scheme} fails: under ${number(run.lossy)} of ${count(run.summary.failures, 'failure')}`;
    if (!run.summary.failures && this.result.unfinished) return `${run.scheme} was not run`;
    if (!run.summary.affected) return `${run.scheme}: no flow was affected`;
    return `${run.scheme} recovers every affected flow${run.summary.inconclusive || this.result.unfinished ? ' that could be measured' : ''}`;
  }
}

async function unpack(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream('gzip'))).json();
}

// Until this has worked, the page shows the text report.
unpack(byId('data').textContent).then(result => {
  if (!result.runs) return;
  const {version, kernel, options, omitted} = result;
  fill(byId('about'), [`Faultline ${version}`, kernel && `kernel ${kernel}`, options.fail?.map(f => `--fail ${f}`).join(' '),
    options.max_outage_ms && `--max-outage ${options.max_outage_ms}ms`,
    options.max_restore_outage_ms && `--max-restore-outage ${options.max_restore_outage_ms}ms`, `seed ${result.seed}`,
    result.measured && 'a time in the grid is the longest outage',
    result.runs.some(run => run.summary.unreachable_looped) && '↻ marks loops of unreachable flows',
    result.runs.some(run => run.failures.some(f => f.restoration_harm)) && '↩ marks a restoration that looped or was over the limit'].filter(Boolean).join(' · '));
  if (omitted) {
    fill(byId('omitted'), `To stay quick, this page holds only ${omitted.join(', and ')}. The totals cover everything, and result.json has the rest.`).hidden = false;
  }
  byId('plain').hidden = true;
  document.querySelector('main').hidden = false;
  new Report(result);
});
