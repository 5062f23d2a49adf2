package mail

import (
	"errors"
	"net/textproto"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/destination"
)

func answered(at step, line string) outcome {
	code, _ := strconv.Atoi(line[:3])
	return outcome{step: at, err: &textproto.Error{Code: code, Msg: line[4:]}}
}

func TestWhomAReplyIsAbout(t *testing.T) {
	anywhere := []step{stepConnect, stepSender, stepRecipient, stepData, stepBody}
	late, recipient := anywhere[2:], anywhere[2:3]
	for _, c := range []struct {
		want  verdict
		steps []step
		lines []string
	}{
		{busy, anywhere, []string{
			"454 Throttling failure: Maximum sending rate exceeded.", "454 Throttling failure", "454 4.7.0 Throttling failure: Daily message quota exceeded",
			"421 4.4.2 Message submission rate for this client has exceeded the configured limit", "451 4.7.500 Server busy. Please try again later",
			"450 4.7.1 Error: too much mail from 192.0.2.1", "421 4.4.5 Try again later", "451 Slow down", "452 Too many emails sent",
			"450 4.2.1 Peak SMTP relay limit exceeded for customer", "451 Ratelimit exceeded",
			"550 5.7.0 Requested action not taken: too many emails per second", "554 5.7.1 Rate limit exceeded", "550 Sending too fast", "550 Message rate limit exceeded",
		}},
		{crowded, anywhere, []string{
			"432 4.3.2 Concurrent connections limit exceeded.", "432 4.3.2 STOREDRV.ClientSubmit; sender thread limit exceeded", "432 4.3.2 Not now",
			"421 Too many concurrent SMTP connections", "421 4.7.0 mx Error: too many connections from 192.0.2.1", "421 4.4.5 Service unavailable, concurrency limit reached",
			"554 Too many connections from your IP",
		}},
		{serverDown, anywhere, []string{
			"550 5.4.5 Daily user sending quota exceeded.", "550 5.4.5 Daily SMTP relay limit exceeded for user.", "421 4.3.2 Shutting down",
			"554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException", "530 5.7.0 Authentication required",
			"550 5.1.90 Your message can't be sent because you've reached your daily limit for message recipients",
		}},
		{serverDown, anywhere[:2], []string{"550 5.1.1 No such mailbox", "550 Failure sending mail. Try again later", "451 Try again later"}},
		{serverDown, []step{stepAuth}, []string{"454 4.7.0 Temporary authentication failure", "454 4.7.0 Too many login attempts"}},
		{loginDenied, []step{stepAuth}, []string{"535 5.7.8 Bad credentials", "535 5.7.139 Basic authentication is disabled", "550 5.7.30 Basic authentication is not supported"}},
		{thisMail, late, []string{
			"550 Failure sending mail. Try again later", "550 Requested action not taken", "554 Transaction failed", "550 5.0.0 Rejected",
			"450 4.2.1 The user you are trying to contact is receiving mail at a rate that prevents more", "550 5.2.1 The user is receiving mail at a rate that prevents more",
			"451 4.7.1 Greylisted, rate limit applies", "451 4.7.1 Please try again later", "452 4.2.2 The account is over quota", "552 5.2.2 Mailbox full",
			"550 5.7.1 User unknown or blocked", "550 5.4.1 Recipient address rejected: Access denied", "554 Message rejected: Email address is not verified",
			"550 Sender address unknown", "553 5.1.8 Domain of the sender does not exist", "550 Mailbox unavailable, try again later",
			"450 4.1.1 User unknown", "550 <rate.limit@example.org> refused", "550 Rate limit exceeded for this recipient",
		}},
		{badAddress, recipient, []string{
			"550 No such user here", "550 Unrouteable address", "550 Requested action not taken: mailbox unavailable", "550 #5.1.0 Unknown recipient",
			"553 Invalid recipient", "554 delivery error: dd This user doesn't have a yahoo.com account", "550 Mailbox does not exist", "550 User unknown in relay recipient table",
		}},
		{badAddress, late, []string{"550 5.1.1 Nobody", "550 5.1.10 RESOLVER.ADR.RecipientNotFound", "553 5.1.3 Bad syntax", "550 5.1.1 <throttle@example.org>"}},
	} {
		for _, at := range c.steps {
			for _, line := range c.lines {
				assert.Equal(t, c.want, answered(at, line).verdict(), "%q while %s", line, at)
			}
		}
	}
}

func TestOnlyALimitOfTheSessionIsTriedOnANewConnectionAtOnce(t *testing.T) {
	assert.True(t, answered(stepSender, "421 Too many messages in this connection").stale())
	assert.False(t, answered(stepSender, "454 Throttling failure").stale())
	assert.False(t, answered(stepSender, "432 4.3.2 Concurrent connections limit exceeded").stale())
}

func TestTheServersTroubleNamesNoRecipient(t *testing.T) {
	s, err := parseServer("smtp://localhost")
	require.NoError(t, err)
	_, _, err = s.report(t.Context(), answered(stepRecipient, "550 5.4.5 <ada@example.org>: Daily sending quota exceeded"))
	trouble, is := errors.AsType[*destination.Trouble](err)
	require.True(t, is)
	assert.Contains(t, trouble.Detail, "550 5.4.5 <[address]>: Daily sending quota exceeded")
}

func TestARateIsReadOrRefused(t *testing.T) {
	for text, want := range map[string]time.Duration{"30/m": 2 * time.Second, "30 / Min": 2 * time.Second, "10/s": time.Second / 10, "2000/d": 43200 * time.Millisecond, "100/10m": 6 * time.Second} {
		spacing, err := parseRate(text)
		require.NoError(t, err, text)
		assert.True(t, spacing > want && spacing < want*21/20, "%s gave %s", text, spacing)
	}
	for _, text := range []string{"", "30", "0/m", "-1/m", "1.5/s", "30/", "/m", "30/week", "1/1ns", "99999999999999999999/s"} {
		_, err := parseRate(text)
		assert.ErrorContains(t, err, "such as 30/m", text)
	}
}

func FuzzParseRate(f *testing.F) {
	f.Add("100/10m")
	f.Fuzz(func(t *testing.T, text string) {
		if spacing, err := parseRate(text); err == nil {
			assert.Positive(t, spacing)
		}
	})
}
