package mail

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/textproto"
)

var errNoUTF8 = errors.New("it lacks SMTPUTF8, which a non-ASCII mailbox name needs")

// envelope is one SMTP transaction.
type envelope struct {
	from string
	to   []string
	data []byte
}

// send takes two round trips where the server allows pipelining: one for the
// envelope and one for the mail. The library's client would take four or more.
func (c *connection) send(ctx context.Context, e envelope) outcome {
	defer c.watch(ctx)()
	c.allow(c.server.limit(commandTimeout))
	result := c.announce(e)
	if result.err == nil {
		result.step = stepBody
		c.allow(endTimeout)
		if result.err = c.writeBody(e.data); result.err == nil {
			result.code, result.text, result.err = c.text.ReadResponse(2)
		}
	}
	switch {
	case result.err == nil || errors.Is(result.err, errNoUTF8):
	case result.step == stepRecipient && !c.broken && isRefusal(result.err) && result.verdict() != crowded:
		// One bad address should not cost the next mail a new handshake.
		c.broken = c.command(false, "RSET", 2) != nil
	default:
		c.broken = true
	}
	return result
}

// writeBody leaves to the library, which goes byte by byte, only a mail that needs changes.
func (c *connection) writeBody(data []byte) error {
	lineEnd := []byte("\r\n")
	if bytes.HasSuffix(data, lineEnd) && data[0] != '.' && !bytes.Contains(data, []byte("\n.")) && bytes.Count(data, lineEnd) == bytes.Count(data, lineEnd[1:]) {
		_, _ = c.text.W.Write(append(data, ".\r\n"...)) // the writer keeps its first error for the flush
		return c.text.W.Flush()
	}
	body := c.text.DotWriter()
	_, err := body.Write(data)
	return errors.Join(err, body.Close())
}

// announce gets as far as the server's go-ahead for the mail.
func (c *connection) announce(e envelope) (result outcome) {
	international := !isASCII(e.from)
	if international && !c.utf8 {
		return outcome{step: stepSender, err: errNoUTF8}
	}
	var to []string
	for _, address := range e.to {
		if !isASCII(address) && !c.utf8 {
			result.refused = append(result.refused, address+" (no SMTPUTF8)")
			continue
		}
		to, international = append(to, address), international || !isASCII(address)
	}
	if len(to) == 0 {
		return result.failed(stepRecipient, errNoUTF8)
	}
	sender := "MAIL FROM:<" + e.from + ">"
	if international {
		sender += " SMTPUTF8"
	}
	if c.pipelining {
		// The writer keeps its first error for the flush.
		_, _ = c.text.W.WriteString(sender + "\r\n")
		for _, address := range to {
			_, _ = c.text.W.WriteString("RCPT TO:<" + address + ">\r\n")
		}
		if err := c.text.PrintfLine("DATA"); err != nil {
			return result.failed(stepSender, err)
		}
	}
	if err := c.command(c.pipelining, sender, 2); err != nil {
		return result.failed(stepSender, err)
	}
	var refusal error
	for _, address := range to {
		if err := c.command(c.pipelining, "RCPT TO:<"+address+">", 2); isRefusal(err) {
			refusal = err
			result.refused = append(result.refused, fmt.Sprintf("%s (%d)", address, replyOf(err).Code))
		} else if err != nil {
			return result.failed(stepRecipient, err)
		}
	}
	if len(result.refused) < len(e.to) {
		return result.failed(stepData, c.command(c.pipelining, "DATA", 354))
	}
	if c.pipelining {
		// DATA is already on its way, and some servers accept it with no recipient.
		c.broken = !isRefusal(c.command(true, "DATA", 354))
	}
	return result.failed(stepRecipient, refusal)
}

// command writes a line, unless it was sent ahead, and reads its reply.
func (c *connection) command(sent bool, line string, expect int) error {
	c.allow(c.server.limit(commandTimeout))
	if !sent {
		if err := c.text.PrintfLine("%s", line); err != nil {
			return err
		}
	}
	_, _, err := c.text.ReadResponse(expect)
	return err
}

// replyOf returns the server's reply, or nil if err is something else.
func replyOf(err error) *textproto.Error {
	reply, _ := errors.AsType[*textproto.Error](err)
	return reply
}

// isRefusal tells a no from a session that has ended, which 421 announces.
func isRefusal(err error) bool {
	reply := replyOf(err)
	return reply != nil && reply.Code != 421
}
