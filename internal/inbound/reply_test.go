package inbound_test

import (
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/inbound"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

var userOne, someComment = auth.User("1"), request.TextComment("Something")

func TestAReplyBecomesOneCommentAndDecidesNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		mail := w.lastMail(cleo)
		assert.NotEqual(t, mail.Header.Get("Reply-To"), w.lastMail(otto).Header.Get("Reply-To"))
		raw := strings.Replace(answer(mail, "Cleo <CLEO@example.net>", "\naccept <b>this</b>"), mail.Header.Get("Reply-To"), strings.ToUpper(mail.Header.Get("Reply-To")), 1)
		var racing sync.WaitGroup
		for range 5 {
			racing.Go(func() {
				row, err := w.Inbound.Receive(t.Context(), []byte(raw))
				assert.NoError(t, err)
				assert.Equal(t, "commented", row.Status)
			})
		}
		racing.Wait()
		w.DeliverEach()
		require.Len(t, w.comments(), 1)
		assert.Contains(t, w.comments()[0], "user:2")
		assert.Contains(t, w.lastMail(ada).Plain, "> accept <b>this</b>\n\n")
		assert.Equal(t, []string{"submitted"}, w.Query("SELECT status FROM requests"))
		assert.Len(t, w.mails(cleo, ""), 1)

		// The token outlives the delivery that carried it.
		w.Exec("DELETE FROM deliveries")
		assert.Equal(t, "commented", w.receive(answer(mail, cleo, "\nAgain")).Status)
	})
}

func TestAReplyToAThreadGoesIntoIt(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		top := w.say("2", "", "Which licence?")
		w.say("1", top, "CC BY")
		row := w.receive(answer(w.lastMail(cleo), cleo, "\nGood"))
		assert.Equal(t, []string{top}, w.Query("SELECT parent_id FROM timeline_events WHERE id = $1", row.CommentID))
	})
}

func TestCopiesCarryNoToken(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		for _, address := range []string{"desk@example.org", "archive@example.org"} {
			require.Len(t, w.mails(address, ""), 2)
			for _, copied := range w.mails(address, "") {
				assert.NotContains(t, string(copied.Raw), "docket+")
			}
		}
		assert.Contains(t, w.lastMail(cleo).Header.Get("Reply-To"), "docket+")
	}, "--mail-cc", "desk@example.org", "--mail-bcc", "archive@example.org")
}

func TestEachRefusalIsToldToTheTokensOwnerOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		mail, told := w.lastMail(cleo), 0
		refused := func(from, text, cause, words string) {
			t.Helper()
			for range 2 {
				row := w.receive(answer(mail, from, text))
				require.Equal(t, "refused "+cause, row.Status+" "+row.Cause)
			}
			notices := w.mails(cleo, inbound.NoticeType)
			if words != "" {
				told++
			}
			require.Len(t, notices, told)
			assert.Contains(t, notices[told-1].Plain, words)
			assert.Empty(t, notices[told-1].Header.Get("Reply-To"))
			assert.NotContains(t, notices[told-1].Plain, "Glaciers")
		}
		refused("eve@example.com", "\nLet me in", "sender", "another address")
		refused(otto, "\nCleo forwarded this", "sender", "")
		refused(cleo+", eve@example.com", "\nBoth", "sender", "")
		refused(cleo, "Authentication-Results: mx.example.org; spf=fail; dmarc=fail\n\nIt is I", "forged", "DMARC")
		refused(cleo, "\n-- \nCleo", "empty", "was empty")
		refused(cleo, "\n"+strings.Repeat("long ", 20_001), "long", "too long")
		refused(cleo, "\nGr\xfc\xdfe", "unreadable", "could not be read")
		w.Exec("UPDATE requests SET locked = true")
		refused(cleo, "\nOne more", "locked", "is locked")
		w.Store.Clock = func() time.Time { return time.Now().Add(8 * 24 * time.Hour) }
		refused(cleo, "\nA week later", "locked", "is locked")
		assert.Empty(t, w.comments())

		w.Exec("UPDATE requests SET locked = false")
		assert.Equal(t, "commented", w.receive(answer(mail, cleo, "\nAt last")).Status)
		w.Exec("UPDATE requests SET locked = true")
		refused(cleo, "\nAnd again", "locked", "is locked")
		w.Import(community(`{"user":3,"role":"owner"}`), user("2", cleo, `,"preferences":{"locale":"de","notifications":{"enabled":false}}`))
		refused(cleo, "\nStill here", "access", "keinen Zugriff")
		w.Exec("DELETE FROM requests")
		refused(cleo, "\nHello?", "gone", "gelöscht")
		w.Import(user("2", cleo, `,"active":false`))
		refused(cleo, "\nHello?", "blocked", "")
		assert.Len(t, w.comments(), 1)
		assert.Empty(t, w.mails("eve@example.com", ""))
		assert.Empty(t, w.mails(otto, inbound.NoticeType))
	})
}

func TestAfterAChangeOfAddressOnlyTheNewOneSpeaks(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		mail := w.lastMail(cleo)
		w.Import(user("2", "cleo@example.com", ""))
		assert.Equal(t, "sender", w.receive(answer(mail, cleo, "\nI have her old address")).Cause)
		assert.Len(t, w.mails("cleo@example.com", inbound.NoticeType), 1)
		assert.Equal(t, "commented", w.receive(answer(mail, "cleo@example.com", "\nIt is I")).Status)
	})
}

func TestAGuestAnswersWithoutGivingAwayTheirLink(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		const gwen = "gwen@example.com"
		w.id = w.create(auth.System, `{"type":"guest-access-request","created_by":{"email":"gwen@example.com"},"receiver":{"user":"1"},"topic":{"record":"r"},"submit":true,
			"payload":{"email":"gwen@example.com","full_name":"Gwen","message":"Please","permission":"view","consent_to_share_personal_data":"true"}}`)
		w.say("1", "", "What for?")
		mail := w.lastMail(gwen)
		require.Contains(t, mail.Plain, "access_request_token=")
		// Her program marks no quote.
		assert.Equal(t, "commented", w.receive(answer(mail, gwen, "\nMy thesis\n\n"+mail.Plain)).Status)
		assert.Contains(t, w.comments()[2], "email:"+gwen)
		assert.Contains(t, w.comments()[2], "access_request_token=hidden")

		w.Exec("UPDATE requests SET locked = true")
		w.receive(answer(mail, gwen, "\nMore"))
		assert.Contains(t, w.lastMail(gwen).Plain, "is locked")
		w.Import(user("9", gwen, `,"active":false`))
		assert.Equal(t, "blocked", w.receive(answer(mail, gwen, "\nMore")).Cause)
	})
}

func TestAttachmentsAreNamedAndTheWriterIsTold(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		for range 2 {
			row := w.receive(answer(w.mails(cleo, "")[0], cleo, "Content-Type: multipart/mixed; boundary=b\n\n--b\n\nSee the file.\n--b\nContent-Type: application/pdf; name=\"<i>a.pdf\"\n\nPDF\n--b--"))
			assert.Equal(t, "commented attachments", row.Status+" "+row.Cause)
		}
		assert.Contains(t, w.lastMail(ada).Plain, "Attachments were not kept: <i>a.pdf")
		require.Len(t, w.mails(cleo, inbound.NoticeType), 1)
		assert.Equal(t, "Your reply was added without its attachments", w.lastMail(cleo).Subject)
	})
}

func TestProgramsGetNoCommentAndNoAnswer(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		mail, before := w.lastMail(cleo), w.SMTP.Count()
		for _, raw := range []string{
			answer(mail, cleo, "Auto-Submitted: auto-replied\n\nI am away"), answer(mail, "eve@example.com", "Precedence: bulk\n\nI am away"), string(mail.Raw),
		} {
			assert.Equal(t, "ignored", w.receive(raw).Status)
		}
		assert.Equal(t, "bounced", w.receive("To: "+mail.Header.Get("Reply-To")+"\n"+bounce(idOf(mail), cleo, noSuchUser)).Status)
		assert.Empty(t, w.comments())
		assert.Equal(t, before, w.SMTP.Count())
	})
}

func TestRespondersThatShowNothingFallSilentHoweverSlow(t *testing.T) {
	for pause, want := range map[time.Duration]int{0: 20, time.Hour: 100} {
		t.Run(pause.String(), func(t *testing.T) {
			onBoth(t, func(t *testing.T, w world) {
				w.Import(community(`{"user":2,"role":"owner"}`))
				now := time.Now()
				w.Store.Clock = func() time.Time { return now }
				for next := 0; next < w.SMTP.Count(); next++ {
					require.Less(t, next, 2*want)
					if mail := w.SMTP.Messages()[next]; !mail.For(otto) {
						now = now.Add(pause + time.Millisecond)
						w.receive(answer(mail, mail.To[0], "\nWe have opened a ticket."))
					}
				}
				assert.Len(t, w.comments(), want)
				assert.Len(t, w.mails(cleo, inbound.NoticeType), 1)
			})
		})
	}
}

func TestOnePersonMayWriteOftenByThemselves(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		for range 12 {
			require.Equal(t, models.InboundCommented, w.receive(answer(w.lastMail(cleo), cleo, "\nAnd another thing")).Status)
		}
	})
}

func TestADeletedUserWritesNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		mail := w.lastMail(cleo)
		require.NoError(t, w.Directory.Delete(t.Context(), notify.User("2")))
		assert.Equal(t, "blocked", w.receive(answer(mail, cleo, "\nHello")).Cause)
	})
}
