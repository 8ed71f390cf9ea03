package reports

// findPeakLoads raises each link's Peak to what the run's failures give it. It never
// lowers one, since a summary has dropped the loads of most failures.
func (r *Run) findPeakLoads() {
	order := r.failureOrder()
	for _, f := range r.Failures {
		if f.Load == nil {
			continue
		}
		for i, u := range f.Load.Links[:min(len(f.Load.Links), len(r.Load.Links))] {
			r.Load.Links[i].raisePeak(u, f.Name, order)
		}
	}
}

// joinPeakLoads takes in the peaks of one shard. The run must have that shard's failures.
func (r *Run) joinPeakLoads(shard *Load) {
	if shard == nil {
		return
	}
	order := r.failureOrder()
	for i, link := range shard.Links[:min(len(shard.Links), len(r.Load.Links))] {
		r.Load.Links[i].raisePeak(link.Peak, link.PeakFailure, order)
	}
}

// failureOrder gives each failure's place in the whole sweep, by name.
func (r *Run) failureOrder() map[string]int {
	order := map[string]int{}
	for _, f := range r.Failures {
		order[f.Name] = f.Index
	}
	return order
}

// raisePeak breaks a tie by the order of the sweep, so that shards give what one run would.
func (l *LinkLoad) raisePeak(utilisation float64, failure string, order map[string]int) {
	earlierTie := utilisation > 0 && utilisation == l.Peak && order[failure] < order[l.PeakFailure]
	if utilisation > l.Peak || earlierTie {
		l.Peak = utilisation
		l.PeakFailure = failure
	}
}
