package options

// The values of Runtime.
const (
	RuntimeNetns      = "netns"
	RuntimeDocker     = "docker"
	RuntimeContainerd = "containerd"
)

// The values of Dataplane.
const (
	DataplaneAuto  = "auto"
	DataplaneLinux = "linux"
	DataplaneEBPF  = "ebpf"
)

// The values of Mode.
const (
	ModeCarrier = "carrier"
	ModeSilent  = "silent"
	ModeOneWay  = "one-way"
	ModeKill    = "kill"
	ModeFreeze  = "freeze"
	ModeStop    = "stop"
)

// The values of Timed.
const (
	TimedAuto     = "auto"
	TimedAffected = "affected"
	TimedAll      = "all"
	TimedNone     = "none"
)

// The values of Captures.
const (
	CapturesFailed = "failed"
	CapturesAll    = "all"
	CapturesNone   = "none"
)

// The values of an expectation's Phase.
const (
	PhaseFailure     = "failure"
	PhaseRestoration = "restoration"
	PhaseBoth        = "both"
)

// The values of Traffic.
const (
	TrafficAfter  = "after"
	TrafficEven   = "even"
	TrafficBursts = "bursts"
)
