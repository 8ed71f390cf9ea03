package measure

import (
	"time"

	"github.com/faultline-net/faultline/harness/internal/network"
)

// Paced is a flow that gets a probe at every so many ticks of a stream.
type Paced struct {
	Flow  network.Flow
	Every int
}

// Progress is how a flow of a running stream has fared.
type Progress struct {
	// Delivered runs from the first to the last send time of the flow's latest
	// unbroken run of deliveries. It is zero before any.
	Delivered Span
	// Checked is when the stream last looked for deliveries.
	Checked time.Duration
}

// ProbeBits is the size of an unlabelled IPv4 probe on a link: Ethernet, IP, UDP and payload.
const ProbeBits = 8 * (14 + 20 + 8 + 24)

// Magic is how the payload of every probe begins.
const Magic = "FLTL"

// Transfer is how a TCP connection has fared.
type Transfer struct {
	// LastArrival is when data last reached the receiver.
	LastArrival time.Duration
	// LongestStall is the longest wait for data that has ended, less the time between two writes.
	LongestStall time.Duration
	// Broken is the error that ended the connection, if one did.
	Broken string
}
