package agents

import (
	"encoding/binary"
	"strconv"
	"strings"
)

// Tag marks a packet. The Linux data plane carries it as a DSCP value and the
// eBPF data plane as an MPLS label.
type Tag uint32

// Untagged is the tag of a packet that carries none.
const Untagged Tag = 0

// Stack is the tags on a packet, outermost first. The zero value is the empty
// stack, and two stacks can be compared with ==.
type Stack struct{ packed string }

const tagSize = 4

// Tags builds a stack, outermost first. It leaves out Untagged.
func Tags(tags ...Tag) Stack {
	b := make([]byte, 0, 32)
	for _, t := range tags {
		if t != Untagged {
			b = binary.BigEndian.AppendUint32(b, uint32(t))
		}
	}
	return Stack{string(b)}
}

// Depth counts the tags.
func (s Stack) Depth() int { return len(s.packed) / tagSize }

// Top returns the outermost tag, or Untagged.
func (s Stack) Top() Tag {
	if s.packed == "" {
		return Untagged
	}
	return Tag(binary.BigEndian.Uint32([]byte(s.packed[:tagSize])))
}

// ReplaceTop returns the stack with top in place of its outermost tag, if it has one.
func (s Stack) ReplaceTop(top Stack) Stack {
	if len(s.packed) <= tagSize {
		return top
	}
	return Stack{top.packed + s.packed[tagSize:]}
}

// List returns the tags, outermost first.
func (s Stack) List() []Tag {
	var tags []Tag
	for ; s.packed != ""; s.packed = s.packed[tagSize:] {
		tags = append(tags, s.Top())
	}
	return tags
}

// String gives the tags as "7/3", or "0" when there are none.
func (s Stack) String() string {
	if s.packed == "" {
		return "0"
	}
	var parts []string
	for _, t := range s.List() {
		parts = append(parts, strconv.Itoa(int(t)))
	}
	return strings.Join(parts, "/")
}
