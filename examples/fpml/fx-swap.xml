<?xml version="1.0" encoding="UTF-8"?>
<!-- Bravo buys GBP 5m against USD spot, and sells it back a month later. -->
<requestClearing xmlns="http://www.fpml.org/FpML-5/confirmation" fpmlVersion="5-13">
  <header>
    <messageId messageIdScheme="https://venue.example/message-id">M-FXS-1</messageId>
    <sentBy>VENUE</sentBy>
    <creationTimestamp>2023-03-13T10:15:00+01:00</creationTimestamp>
  </header>
  <isCorrection>false</isCorrection>
  <correlationId correlationIdScheme="https://venue.example/correlation-id">C-FXS-1</correlationId>
  <sequenceNumber>1</sequenceNumber>
  <trade>
    <tradeHeader>
      <partyTradeIdentifier>
        <partyReference href="venue"/>
        <tradeId tradeIdScheme="https://venue.example/trade-id">FXS-1</tradeId>
      </partyTradeIdentifier>
      <tradeDate>2023-03-13</tradeDate>
    </tradeHeader>
    <fxSwap>
      <nearLeg>
        <exchangedCurrency1>
          <payerPartyReference href="alpha"/>
          <receiverPartyReference href="bravo"/>
          <paymentAmount>
            <currency>GBP</currency>
            <amount>5000000.00</amount>
          </paymentAmount>
        </exchangedCurrency1>
        <exchangedCurrency2>
          <payerPartyReference href="bravo"/>
          <receiverPartyReference href="alpha"/>
          <paymentAmount>
            <currency>USD</currency>
            <amount>6075000.00</amount>
          </paymentAmount>
        </exchangedCurrency2>
        <valueDate>2023-03-15</valueDate>
        <exchangeRate>
          <quotedCurrencyPair>
            <currency1>GBP</currency1>
            <currency2>USD</currency2>
            <quoteBasis>Currency2PerCurrency1</quoteBasis>
          </quotedCurrencyPair>
          <rate>1.2150</rate>
        </exchangeRate>
      </nearLeg>
      <farLeg>
        <exchangedCurrency1>
          <payerPartyReference href="bravo"/>
          <receiverPartyReference href="alpha"/>
          <paymentAmount>
            <currency>GBP</currency>
            <amount>5000000.00</amount>
          </paymentAmount>
        </exchangedCurrency1>
        <exchangedCurrency2>
          <payerPartyReference href="alpha"/>
          <receiverPartyReference href="bravo"/>
          <paymentAmount>
            <currency>USD</currency>
            <amount>6079000.00</amount>
          </paymentAmount>
        </exchangedCurrency2>
        <valueDate>2023-04-17</valueDate>
        <exchangeRate>
          <quotedCurrencyPair>
            <currency1>GBP</currency1>
            <currency2>USD</currency2>
            <quoteBasis>Currency2PerCurrency1</quoteBasis>
          </quotedCurrencyPair>
          <rate>1.2158</rate>
        </exchangeRate>
      </farLeg>
    </fxSwap>
  </trade>
  <party id="alpha">
    <partyId partyIdScheme="http://www.fpml.org/coding-scheme/external/iso17442">EXAMPLE00000ALPHA046</partyId>
    <partyId partyIdScheme="http://www.fpml.org/coding-scheme/external/iso9362">ALPHDEF0</partyId>
    <partyId partyIdScheme="https://venue.example/party-id">ALPHA</partyId>
    <partyName>Alpha Example Bank</partyName>
  </party>
  <party id="bravo">
    <partyId partyIdScheme="http://www.fpml.org/coding-scheme/external/iso17442">EXAMPLE00000BRAVO073</partyId>
    <partyId partyIdScheme="http://www.fpml.org/coding-scheme/external/iso9362">BRAVGB20</partyId>
    <partyId partyIdScheme="https://venue.example/party-id">BRAVO</partyId>
    <partyName>Bravo Example Bank</partyName>
  </party>
  <party id="venue">
    <partyId partyIdScheme="https://venue.example/party-id">VENUE</partyId>
  </party>
</requestClearing>
