"""The console's forms and uploads, given what their own pages would not send."""


def test_a_wrong_post_is_refused_and_changes_nothing(demo):
    http, own = demo.signed_in(demo.token()), {"Origin": demo.url}
    before = demo.sql("SELECT max(seq) FROM journal")
    form = f"/forms/member.suspended?id={'0' * 32}"
    fields = {"data.member": "ALPHA", "step": "send", "tried_at": "2020-03-31 12:00"}
    assert http.post(form, data=fields, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    for wrong in ({"tried_at": ""}, {"data.member.x": "1"}, {"data.member": "<b> "}):
        answer = http.post(form, data=fields | wrong | {"time": "?"}, headers=own)
        assert answer.status_code == 422 and "<b> " not in answer.text
    payment = b"member,purpose,currency,settlement_date,amount,reference,direction\n"
    payment += b"ALPHA,cls,EUR,2020-03-31,1,R1,received"
    for name, content, options, complaint in (
        ("../../x.csv", b"\x00\x01\x02", {}, "x.csv"),
        ("big.csv", b"x" * 5_000_001, {}, "at most 5,000,000 bytes"),
        ("p.csv", payment, {"zone": "Mars"}, "not a known time zone"),
        # A file that comes with the order to book it has had no dry run.
        ("p.csv", payment, {"step": "book"}, "nothing was booked"),
    ):
        answer = http.post("/upload", data=options, files={"file": (name, content)}, headers=own)
        assert complaint in answer.text and "clearbook-" not in answer.text
    assert demo.sql("SELECT max(seq) FROM journal") == before
