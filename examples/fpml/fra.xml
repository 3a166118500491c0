<?xml version="1.0" encoding="UTF-8"?>
<!-- Bravo buys a 3x9 FRA on EUR 25m at 3.4%. -->
<requestClearing xmlns="http://www.fpml.org/FpML-5/confirmation" fpmlVersion="5-13">
  <header>
    <messageId messageIdScheme="https://venue.example/message-id">M-FRA-1</messageId>
    <sentBy>VENUE</sentBy>
    <creationTimestamp>2023-03-13T10:15:00+01:00</creationTimestamp>
  </header>
  <isCorrection>false</isCorrection>
  <correlationId correlationIdScheme="https://venue.example/correlation-id">C-FRA-1</correlationId>
  <sequenceNumber>1</sequenceNumber>
  <trade>
    <tradeHeader>
      <partyTradeIdentifier>
        <partyReference href="venue"/>
        <tradeId tradeIdScheme="https://venue.example/trade-id">FRA-1</tradeId>
      </partyTradeIdentifier>
      <tradeDate>2023-03-13</tradeDate>
    </tradeHeader>
    <fra>
      <buyerPartyReference href="bravo"/>
      <sellerPartyReference href="alpha"/>
      <adjustedEffectiveDate id="reset">2023-06-15</adjustedEffectiveDate>
      <adjustedTerminationDate>2023-12-15</adjustedTerminationDate>
      <paymentDate>
        <unadjustedDate>2023-06-15</unadjustedDate>
        <dateAdjustments>
          <businessDayConvention>MODFOLLOWING</businessDayConvention>
          <businessCenters>
            <businessCenter>EUTA</businessCenter>
          </businessCenters>
        </dateAdjustments>
      </paymentDate>
      <fixingDateOffset>
        <periodMultiplier>-2</periodMultiplier>
        <period>D</period>
        <dayType>Business</dayType>
        <businessDayConvention>NONE</businessDayConvention>
        <businessCenters>
          <businessCenter>EUTA</businessCenter>
        </businessCenters>
        <dateRelativeTo href="reset"/>
      </fixingDateOffset>
      <dayCountFraction>ACT/360</dayCountFraction>
      <calculationPeriodNumberOfDays>183</calculationPeriodNumberOfDays>
      <notional>
        <currency>EUR</currency>
        <amount>25000000.00</amount>
      </notional>
      <fixedRate>0.034</fixedRate>
      <floatingRateIndex>EUR-EURIBOR-Reuters</floatingRateIndex>
      <indexTenor>
        <periodMultiplier>6</periodMultiplier>
        <period>M</period>
      </indexTenor>
      <fraDiscounting>ISDA</fraDiscounting>
    </fra>
    <documentation>
      <masterAgreement>
        <masterAgreementType>ISDA</masterAgreementType>
      </masterAgreement>
      <contractualDefinitions>ISDA2006</contractualDefinitions>
    </documentation>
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
