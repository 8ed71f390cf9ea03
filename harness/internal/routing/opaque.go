package routing

import (
	"context"
	"time"

	"github.com/faultline-net/faultline/topologies"
)

// DaemonInterval is the finest probe interval that is of use with routing daemons,
// which take milliseconds to act and want the cores for it.
const DaemonInterval = time.Millisecond

// Opaque has the methods that all outside software shares. It tells nothing of its
// ports, has no model, and lives and ends with its nodes.
type Opaque struct{ Errors }

// WaitReady implements Routing.
func (o *Opaque) WaitReady(context.Context, topologies.Damage) error { return o.Err() }

// Accept implements Routing.
func (*Opaque) Accept() {}

// Predict implements Routing.
func (*Opaque) Predict(topologies.Damage) Prediction { return nil }

// Run implements lab.Software.
func (*Opaque) Run(topologies.RouterID) error { return nil }

// Killed implements lab.Software.
func (*Opaque) Killed(topologies.RouterID) {}

// Stop implements lab.Software.
func (*Opaque) Stop(topologies.RouterID) error { return nil }
