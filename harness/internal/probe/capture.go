package probe

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/faultline-net/faultline/topologies"
)

// maxFrames bounds a capture at about 100 MB.
const maxFrames = 1_000_000

// Capture keeps captured frames for a pcapng file. A nil Capture keeps nothing.
type Capture struct {
	frames  list[captured]
	marks   []mark
	skipped int
}

type captured struct {
	at     int64
	arc    topologies.ArcID
	frame  []byte
	length int
}

type mark struct {
	at   time.Time
	text string
}

// Add keeps a copy of the start of a frame, whose whole length is given.
func (c *Capture) Add(arc topologies.ArcID, at time.Time, frame []byte, length int) {
	switch {
	case c == nil:
	case c.frames.len == maxFrames:
		c.skipped++
	default:
		c.frames.add(captured{at.UnixNano(), arc, slices.Clone(frame), length})
	}
}

// Mark notes an event, which becomes a comment on the first frame after it. Call
// it in order of time.
func (c *Capture) Mark(at time.Time, text string) {
	if c != nil {
		c.marks = append(c.marks, mark{at, text})
	}
}

// describe describes one direction of a link in a pcapng file.
func describe(g *topologies.Graph, arc topologies.Arc) pcapgo.NgInterface {
	return pcapgo.NgInterface{
		Name:        g.RouterName(arc.From) + ">" + g.RouterName(arc.To),
		Description: fmt.Sprintf("link %s, from %s", g.LinkName(arc.Link), g.RouterName(arc.From)),
		LinkType:    layers.LinkTypeEthernet, TimestampResolution: 9,
	}
}

// newPcapng starts a file with one interface for each of the arcs, in their order.
func newPcapng(w io.Writer, g *topologies.Graph, arcs []topologies.Arc, comment string) (*pcapgo.NgWriter, error) {
	options := pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "faultline", Comment: comment}}
	out, err := pcapgo.NewNgWriterInterface(w, describe(g, arcs[0]), options)
	for _, arc := range arcs[1:] {
		if err == nil {
			_, err = out.AddInterface(describe(g, arc))
		}
	}
	return out, err
}

// WritePcapng writes the capture in order of time.
func (c *Capture) WritePcapng(w io.Writer, g *topologies.Graph, title string) error {
	if c.skipped > 0 {
		title += fmt.Sprintf(" (the last %d frames are left out)", c.skipped)
	}
	out, err := newPcapng(w, g, g.Arcs(), title)
	if err != nil {
		return err
	}
	frames := slices.SortedStableFunc(c.frames.all(), func(a, b *captured) int { return cmp.Compare(a.at, b.at) })
	marks := c.marks
	for i, f := range frames {
		var options pcapgo.NgPacketOptions
		for ; len(marks) > 0 && (marks[0].at.UnixNano() <= f.at || i == len(frames)-1); marks = marks[1:] {
			options.Comments = append(options.Comments, marks[0].text+" at "+marks[0].at.UTC().Format("15:04:05.000000 UTC"))
		}
		info := gopacket.CaptureInfo{Timestamp: time.Unix(0, f.at), CaptureLength: len(f.frame), Length: f.length, InterfaceIndex: int(f.arc)}
		if err := out.WritePacketWithOptions(info, f.frame, options); err != nil {
			return err
		}
	}
	return out.Flush()
}
