<?xml version="1.0" encoding="UTF-8"?>
<!-- Alpha pays 2.55% a year, compounded, on EUR 20m against five years of euro area inflation. -->
<requestClearing xmlns="http://www.fpml.org/FpML-5/confirmation" fpmlVersion="5-13">
  <header>
    <messageId messageIdScheme="https://venue.example/message-id">M-ZCIS-1</messageId>
    <sentBy>VENUE</sentBy>
    <creationTimestamp>2023-03-13T10:15:00+01:00</creationTimestamp>
  </header>
  <isCorrection>false</isCorrection>
  <correlationId correlationIdScheme="https://venue.example/correlation-id">C-ZCIS-1</correlationId>
  <sequenceNumber>1</sequenceNumber>
  <trade>
    <tradeHeader>
      <partyTradeIdentifier>
        <partyReference href="venue"/>
        <tradeId tradeIdScheme="https://venue.example/trade-id">ZCIS-1</tradeId>
      </partyTradeIdentifier>
      <tradeDate>2023-03-13</tradeDate>
    </tradeHeader>
    <swap>
      <swapStream>
        <payerPartyReference href="alpha"/>
        <receiverPartyReference href="bravo"/>
        <calculationPeriodDates id="fixedPeriods">
          <effectiveDate>
            <unadjustedDate>2023-03-15</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>NONE</businessDayConvention>
            </dateAdjustments>
          </effectiveDate>
          <terminationDate>
            <unadjustedDate>2028-03-15</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>NONE</businessDayConvention>
            </dateAdjustments>
          </terminationDate>
          <calculationPeriodDatesAdjustments>
            <businessDayConvention>NONE</businessDayConvention>
          </calculationPeriodDatesAdjustments>
          <calculationPeriodFrequency>
            <periodMultiplier>1</periodMultiplier>
            <period>Y</period>
            <rollConvention>15</rollConvention>
          </calculationPeriodFrequency>
        </calculationPeriodDates>
        <paymentDates id="fixedPayments">
          <calculationPeriodDatesReference href="fixedPeriods"/>
          <paymentFrequency>
            <periodMultiplier>1</periodMultiplier>
            <period>T</period>
          </paymentFrequency>
          <payRelativeTo>CalculationPeriodEndDate</payRelativeTo>
          <paymentDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
            </businessCenters>
          </paymentDatesAdjustments>
        </paymentDates>
        <calculationPeriodAmount>
          <calculation>
            <notionalSchedule>
              <notionalStepSchedule>
                <initialValue>20000000.00</initialValue>
                <currency>EUR</currency>
              </notionalStepSchedule>
            </notionalSchedule>
            <fixedRateSchedule>
              <initialValue>0.0255</initialValue>
            </fixedRateSchedule>
            <dayCountFraction>1/1</dayCountFraction>
          </calculation>
        </calculationPeriodAmount>
      </swapStream>
      <swapStream>
        <payerPartyReference href="bravo"/>
        <receiverPartyReference href="alpha"/>
        <calculationPeriodDates id="inflationPeriods">
          <effectiveDate>
            <unadjustedDate>2023-03-15</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>NONE</businessDayConvention>
            </dateAdjustments>
          </effectiveDate>
          <terminationDate>
            <unadjustedDate>2028-03-15</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>NONE</businessDayConvention>
            </dateAdjustments>
          </terminationDate>
          <calculationPeriodDatesAdjustments>
            <businessDayConvention>NONE</businessDayConvention>
          </calculationPeriodDatesAdjustments>
          <calculationPeriodFrequency>
            <periodMultiplier>1</periodMultiplier>
            <period>T</period>
            <rollConvention>NONE</rollConvention>
          </calculationPeriodFrequency>
        </calculationPeriodDates>
        <paymentDates id="inflationPayments">
          <calculationPeriodDatesReference href="inflationPeriods"/>
          <paymentFrequency>
            <periodMultiplier>1</periodMultiplier>
            <period>T</period>
          </paymentFrequency>
          <payRelativeTo>CalculationPeriodEndDate</payRelativeTo>
          <paymentDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
            </businessCenters>
          </paymentDatesAdjustments>
        </paymentDates>
        <calculationPeriodAmount>
          <calculation>
            <notionalSchedule>
              <notionalStepSchedule>
                <initialValue>20000000.00</initialValue>
                <currency>EUR</currency>
              </notionalStepSchedule>
            </notionalSchedule>
            <inflationRateCalculation>
              <floatingRateIndex>EUR-EXT-CPI</floatingRateIndex>
              <inflationLag>
                <periodMultiplier>3</periodMultiplier>
                <period>M</period>
              </inflationLag>
              <indexSource>CPTFEMU</indexSource>
              <interpolationMethod>None</interpolationMethod>
            </inflationRateCalculation>
            <dayCountFraction>1/1</dayCountFraction>
          </calculation>
        </calculationPeriodAmount>
      </swapStream>
    </swap>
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
