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

// maxFrames bounds a tape at about 100 MB.
const maxFrames = 1_000_000

// Tape keeps captured frames for a pcapng file. A nil Tape keeps nothing.
type Tape struct {
	frames  list[taped]
	marks   []mark
	skipped int
}

type taped struct {
	at    int64
	arc   topologies.ArcID
	frame []byte
}

type mark struct {
	at   time.Time
	text string
}

// Reset empties the tape.
func (t *Tape) Reset() {
	if t != nil {
		*t = Tape{}
	}
}

func (t *Tape) add(arc topologies.ArcID, at time.Time, frame []byte) {
	switch {
	case t == nil:
	case t.frames.len == maxFrames:
		t.skipped++
	default:
		t.frames.add(taped{at.UnixNano(), arc, slices.Clone(frame)})
	}
}

// Mark notes an event, which becomes a comment on the first frame after it. Call
// it in order of time, and not during a stream.
func (t *Tape) Mark(at time.Time, text string) {
	if t != nil {
		t.marks = append(t.marks, mark{at, text})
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

// WritePcapng writes the tape in order of time.
func (t *Tape) WritePcapng(w io.Writer, g *topologies.Graph, title string) error {
	if t.skipped > 0 {
		title += fmt.Sprintf(" (the last %d frames are left out)", t.skipped)
	}
	out, err := newPcapng(w, g, g.Arcs(), title)
	if err != nil {
		return err
	}
	frames := slices.SortedStableFunc(t.frames.all(), func(a, b *taped) int { return cmp.Compare(a.at, b.at) })
	marks := t.marks
	for i, f := range frames {
		var options pcapgo.NgPacketOptions
		for ; len(marks) > 0 && (marks[0].at.UnixNano() <= f.at || i == len(frames)-1); marks = marks[1:] {
			options.Comments = append(options.Comments, marks[0].text+" at "+marks[0].at.UTC().Format("15:04:05.000000 UTC"))
		}
		size := len(f.frame)
		info := gopacket.CaptureInfo{Timestamp: time.Unix(0, f.at), CaptureLength: size, Length: size, InterfaceIndex: int(f.arc)}
		if err := out.WritePacketWithOptions(info, f.frame, options); err != nil {
			return err
		}
	}
	return out.Flush()
}
