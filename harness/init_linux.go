package harness

import (
	"github.com/faultline-net/faultline/harness/internal/containers"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/internal/userns"
)

// initialised is set once the program has shown that a copy of it would do its part.
var initialised bool

// Init lets a program build labs without root, run its routers in containers,
// and run outside routing software. Call it first in main or TestMain.
//
// Each of those needs another copy of the program, and in an agent's copy Init
// does not return. Without root, Init starts the whole program again in a user
// namespace, where it sees itself as root, and exits when that copy does.
func Init() {
	remote.ServeIfAsked()
	containers.SweepIfAsked()
	userns.Enter()
	initialised = true
}
